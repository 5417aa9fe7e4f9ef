import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from streamapp.system.ports import free_port
from tests.support import ROOT, code_blocks, environment

PAGE = ROOT / "docs" / "tutorial.md"


def test_the_tutorials_commands_print_what_it_shows(kafka_installed, tmp_path):
    # Only the ports differ, since the usual ones may be taken.
    script = "".join(code_blocks(PAGE, "sh")).replace(
        "goalstream broker", f"goalstream broker --port {(port := free_port())}"
    )
    variables = environment(GOALSTREAM_BROKERS=f"127.0.0.1:{port}", GOALSTREAM_PORT="0")
    variables["PATH"] = f"{Path(sys.executable).parent}:{variables['PATH']}"
    options = {"cwd": tmp_path, "env": variables, "text": True, "start_new_session": True}
    with (tmp_path / "out").open("w") as out, subprocess.Popen(["bash", "-ec", script], stdout=out, **options) as shell:
        try:
            assert shell.wait(300) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    output, shown = (tmp_path / "out").read_text(), "".join(code_blocks(PAGE, "text"))
    assert output.startswith(shown)
    rest, table = output.removeprefix(shown).splitlines(), code_blocks(PAGE, "console")[0].splitlines()
    assert outline(rest[: len(table)]) == outline(table)
    assert {line.split()[0] for line in rest[len(table) :]} == {"ok"}


def outline(table):
    """What the text says of a table of `tracking`, whose figures depend on the method's fitted constants."""
    rows = [re.split(r"  +", line) for line in table]
    reached = [re.findall(r"reached: .*", line) for line in table]
    return [row[:2] for row in rows], reached, [rows[step][2] for step in (3, 6, 8, 10)]
