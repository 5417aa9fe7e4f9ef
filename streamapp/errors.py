"""The application's addition to the library's errors."""

from goalrec import GoalrecError


class ServiceError(GoalrecError):
    """Kafka, Java or the machine is not as it needs to be. The message says what to do."""
