"""Online goal recognition for PDDL domains. The names listed here are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from goalrec.errors import GoalrecError, InputError, UnknownActionError
from goalrec.limits import Limits

if TYPE_CHECKING:
    from goalrec.compiler import compile_model
    from goalrec.explanation import Explanation, Reason
    from goalrec.model import Model
    from goalrec.model_file import load_model, save_model
    from goalrec.recognizer import Recognizer
    from goalrec.step import Result

__all__ = [
    "Explanation",
    "GoalrecError",
    "InputError",
    "Limits",
    "Model",
    "Reason",
    "Recognizer",
    "Result",
    "UnknownActionError",
    "compile_model",
    "load_model",
    "save_model",
]

# These need numpy, so they are imported on first use: the command line reads our defaults to print its --help.
_MODULES = {
    "Explanation": "explanation",
    "Model": "model",
    "Reason": "explanation",
    "Recognizer": "recognizer",
    "Result": "step",
    "compile_model": "compiler",
    "load_model": "model_file",
    "save_model": "model_file",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'goalrec' has no attribute '{name}'")
        return getattr(import_module(f"goalrec.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
