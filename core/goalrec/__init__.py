"""Online goal recognition for PDDL domains. The names listed here are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

from goalrec.basics.errors import GoalrecError, InputError, UnknownActionError
from goalrec.basics.limits import Limits

if TYPE_CHECKING:
    from goalrec.library import Model, compile_model, load_model
    from goalrec.methods.scorer import Reason
    from goalrec.model.file import save_model
    from goalrec.recognition.explanation import Explanation
    from goalrec.recognition.recognizer import Recognizer
    from goalrec.recognition.step import Result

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

# Most of these need numpy, so they are imported on first use: the command line reads our defaults to print its --help.
_MODULES = {
    "Explanation": "recognition.explanation",
    "Model": "library",
    "Reason": "methods.scorer",
    "Recognizer": "recognition.recognizer",
    "Result": "recognition.step",
    "compile_model": "library",
    "load_model": "library",
    "save_model": "model.file",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'goalrec' has no attribute '{name}'")
        return getattr(import_module(f"goalrec.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
