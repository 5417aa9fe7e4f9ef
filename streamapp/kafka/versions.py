"""Finding brokers of the Kafka releases that can lose a commit (docs/operations.md).

Brokers do not tell their version. The highest metadata level that one supports gives its first two numbers.
"""

from io import BytesIO
from typing import Any

from aiokafka.protocol.api import Request, RequestStruct, Response, ResponseHeader_v0
from aiokafka.protocol.types import CompactArray, CompactString, Int16, Int32, Schema, TaggedFields

_LEVELS_THAT_LOSE_COMMITS = range(30, 34)
"""From 4.3-IV0 to 4.4-IV2."""

_TEXT = CompactString("utf-8")
_TAGS = ("tags", TaggedFields)
_RANGE = (("lowest", Int16), ("highest", Int16), _TAGS)
_FEATURES_TAG, _FEATURES = 0, CompactArray(("name", _TEXT), *_RANGE)


class _Response(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = 18, 3
    SCHEMA = Schema(("error", Int16), ("apis", CompactArray(("key", Int16), *_RANGE)), ("throttle_ms", Int32), _TAGS)


class _RequestStruct(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, RESPONSE_TYPE, FLEXIBLE_VERSION = 18, 3, _Response, True
    SCHEMA = Schema(("software", _TEXT), ("software_version", _TEXT), _TAGS)

    def parse_response_header(self, data: BytesIO) -> Any:
        # The one response that keeps the old header in every version.
        return ResponseHeader_v0.decode(data)


class _Request(Request[_RequestStruct]):  # type: ignore[misc]
    API_KEY = 18

    def build(self, request_struct_class: Any) -> Any:
        return request_struct_class("goalstream", "unknown", {})


async def may_lose_commits(admin: Any, node: int) -> bool:
    """Whether this broker is of a release that can lose a commit. Asking needs no ACL."""
    try:
        response = await admin._send_request(_Request(), node)
    except NotImplementedError:
        return False
    features = _FEATURES.decode(BytesIO(response.tags[_FEATURES_TAG])) if _FEATURES_TAG in response.tags else []
    return any(name == "metadata.version" and level in _LEVELS_THAT_LOSE_COMMITS for name, _, level, _ in features)
