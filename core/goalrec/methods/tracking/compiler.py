"""Compiling kernels to machine code with numba, and keeping that code between runs where the disk allows."""

import hashlib
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels allocate nothing, so they need no reference counts, which would cost more than their work. There is no
# `fastmath`: plain IEEE arithmetic gives the same bits on every machine.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PLAIN_TYPES = {int: numba.int64, float: numba.float64, bool: numba.boolean}


def kernel(function: Function) -> Function:
    """Marks a function that only other kernels call. It is compiled once, for the plain types that it declares."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    declared = [_PLAIN_TYPES.get(kind) for name, kind in function.__annotations__.items() if name != "return"]
    resolve = compiled.get_call_template

    def resolve_as_declared(found: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        # numba would compile it anew for each width of integer, and for each constant that a caller passes.
        return resolve(tuple(own or other for own, other in zip(declared, found, strict=True)), keywords)

    compiled.get_call_template = resolve_as_declared
    return cast(Function, compiled)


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
        with event.install_listener("numba:compile", _NOTICE):
            try:
                compiled = numba.njit([types], cache=True, nogil=True, **_OPTIONS)(function)
            except Exception as error:  # No folder can be written, the disk is full, or a cached file is damaged.
                log.info("numba's cache cannot be used (%s). NUMBA_CACHE_DIR can name a folder for it", error)
                compiled = numba.njit([types], nogil=True, **_OPTIONS)(function)
        return cast(Callable[..., Any], compiled)


class _Notice(event.Listener):
    """Tells the user once why there is a wait."""

    given = False

    def on_start(self, _: object) -> None:
        if not self.given:
            self.given = True
            log.info("compiling the method 'tracking' for this machine, which takes about half a minute")

    def on_end(self, _: object) -> None:
        pass


_NOTICE = _Notice()
