"""Writing a file whole or not at all."""

import os
import threading
from pathlib import Path


def write_whole(target: Path, data: bytes) -> None:
    """Writes to a file beside the target and renames it, so that no reader ever sees a part."""
    partial = target.with_name(f".{target.name}.{os.getpid()}-{threading.get_ident()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
