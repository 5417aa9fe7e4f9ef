import subprocess
import sys

import pytest

from tests.support import shows_traceback

PROGRAM = """
import logging, sys
from streamapp.cli.terminal import set_up_logging

set_up_logging(sys.argv[1], as_json=sys.argv[2] == "json")
try:
    raise OSError("gone")
except OSError:
    if sys.argv[3] == "uncaught":
        raise
    logging.getLogger(sys.argv[3]).exception("it failed")
"""


def logged(level, form, logger):
    return subprocess.run([sys.executable, "-c", PROGRAM, level, form, logger], capture_output=True, text=True).stderr


@pytest.mark.parametrize("form", ["text", "json"])
def test_tracebacks_and_the_errors_of_libraries_show_only_at_debug_level(form):
    assert logged("info", form, "asyncio") == ""
    ours = logged("info", form, "streamapp.worker")
    assert "it failed" in ours
    assert "Traceback" not in ours
    assert "Traceback" in logged("debug", form, "asyncio")


@pytest.mark.parametrize(("logger", "counts"), [("asyncio", False), ("streamapp.worker", True), ("uncaught", True)])
def test_the_check_of_every_command_allows_only_a_traceback_that_a_library_logged(logger, counts):
    assert shows_traceback(logged("debug", "json", logger)) is counts
