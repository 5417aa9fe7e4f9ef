"""Compiling kernels to machine code with numba, and keeping that code between runs where the disk allows."""

import hashlib
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which would cost more than their work. There is no
# `fastmath`: plain IEEE arithmetic gives the same bits on every machine.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Marks a function that only other kernels call."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def accessor(function: Function) -> Function:
    """Marks a kernel that returns part of an array. Without reference counts, it has to become part of its caller."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))


class EntryPoint:
    """A kernel that Python calls, always with the same types. It is compiled at the first call, and releases the GIL.

    `make` takes a digest of this folder's code and returns a function that mentions it. numba checks only the file of
    the function itself for changes, but also keys its cache by what a function has closed over.
    """

    def __init__(self, make: Callable[[str], Callable[..., Any]]) -> None:
        self._make = make
        self._compiled: Callable[..., Any] | None = None
        self._compiling = threading.Lock()

    def __call__(self, *arguments: Any) -> Any:
        if self._compiled is None:
            with self._compiling:
                self._compiled = self._compiled or self._compile(tuple(map(numba.typeof, arguments)))
        return self._compiled(*arguments)

    def _compile(self, types: tuple[Any, ...]) -> Callable[..., Any]:
        sources = sorted(Path(__file__).parent.glob("*.py"))
        function = self._make(hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest())
        try:
            compiled = numba.njit([types], cache=True, nogil=True, **_OPTIONS)(function)
        except Exception as error:  # No folder can be written, the disk is full, or a cached file is damaged.
            log.debug("compiling without numba's cache: %s", error)
            compiled = numba.njit([types], nogil=True, **_OPTIONS)(function)
        return cast(Callable[..., Any], compiled)
