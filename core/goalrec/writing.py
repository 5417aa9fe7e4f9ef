"""Writing a file whole or not at all."""

import os
import threading
from pathlib import Path


def write_whole(target: Path, data: bytes) -> None:
    partial = target.with_name(f".{target.name}.{os.getpid()}-{threading.get_ident()}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
