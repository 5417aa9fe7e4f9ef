import shlex

from tests.support import ROOT, code_blocks


def test_the_readmes_kafka_commands_end_with_the_right_goal(cluster):
    broker, worker, *commands = (
        shlex.split(line)[1:] for line in code_blocks(ROOT / "README.md", "sh")[3].splitlines()
    )
    assert broker == ["broker"]  # The cluster's broker stands in, since port 9092 may be taken.
    cluster.start(*worker)
    for command in commands:
        output = cluster.run(*command, cwd=ROOT).stdout
    assert output.splitlines()[-1].split()[:4] == ["robot-7", "warehouse", "13", "ship-vaccines"]
