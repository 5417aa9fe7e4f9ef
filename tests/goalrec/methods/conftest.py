import pytest

from goalrec.methods.registry import METHODS, register
from tests.goalrec.methods.tiny_methods import TINY_METHODS


@pytest.fixture
def tiny_methods():
    for method in TINY_METHODS:
        register(method)
    yield
    for method in TINY_METHODS:
        del METHODS[method.name]
