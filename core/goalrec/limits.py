"""How much input is taken before it is refused."""

from dataclasses import dataclass, fields

from goalrec.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Limits:
    """Each is also an option of the commands: `max_nesting` is `--max-nesting`."""

    max_file_bytes: int = 2**26
    max_unpacked_bytes: int = 2**28
    max_nesting: int = 100
    max_ground_actions: int = 1_000_000
    max_grounding_seconds: int = 30
    max_event_bytes: int = 2**19

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if type(value) is not int or not 0 < value < 2**62:
                raise InputError(f"{field.name} must be a positive whole number, not {value!r}")

    def advice(self, name: str) -> str:
        """The end of a message about input that is past the limit `name`."""
        return f"The limit is {getattr(self, name):,}; --{name.replace('_', '-')} raises it"


DEFAULT_LIMITS = Limits()
