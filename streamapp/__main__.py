"""`python -m streamapp` is the `goalstream` command, for starting it where only the interpreter's path is known."""

from streamapp.cli.main import main

main(prog_name="goalstream")
