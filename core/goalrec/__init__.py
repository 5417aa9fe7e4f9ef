"""Online goal recognition for PDDL domains. The names listed here are the public interface."""

from goalrec.compiler import compile_model
from goalrec.errors import GoalrecError, InputError, UnknownActionError
from goalrec.model import Model
from goalrec.model_file import load_model, save_model
from goalrec.recognizer import Recognizer
from goalrec.step import Result

__all__ = [
    "GoalrecError",
    "InputError",
    "Model",
    "Recognizer",
    "Result",
    "UnknownActionError",
    "compile_model",
    "load_model",
    "save_model",
]
