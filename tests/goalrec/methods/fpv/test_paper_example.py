from math import sqrt

import pytest

import goalrec
from tests.support import CASES, GRID, trace_of

TABLE_1 = {
    "g0": {1: 1.0, 23: 1.0} | dict.fromkeys((2, 3, 6, 8, 11, 13, 16, 18, 21, 22), 0.5),
    "g1": {5: 1.0, 23: 1.0} | dict.fromkeys((3, 4, 8, 10, 13, 15, 18, 20, 24, 25), 0.5),
}
PROBABILITIES = {goal: {f"(is-at c{c})": cells.get(c, 0.0) for c in range(1, 26)} for goal, cells in TABLE_1.items()}


@pytest.mark.parametrize("seed", range(5))
def test_sampling_the_grid_gives_table_1(seed):
    model = goalrec.compile_model(GRID, method="fpv", seed=seed)
    for goal, expected in PROBABILITIES.items():
        assert dict.fromkeys(expected, 0.0) | model.vector(goal) == expected


@pytest.mark.parametrize("probabilities", [None, PROBABILITIES], ids=["sampled", "supplied"])
def test_two_steps_west_give_the_scores_of_the_equations(probabilities):
    agent = goalrec.compile_model(GRID, probabilities=probabilities).recognizer()
    agent.observe(action="m(c23,c22)")
    result = agent.observe(action="m(c22,c21)")
    assert (result.step, result.goals) == (2, ["g0"])
    assert result.scores == pytest.approx({"g0": sqrt(3.5) - sqrt(3), "g1": sqrt(3.5) - sqrt(5.5)}, abs=1e-12)
    assert [round(score, 4) for score in result.scores.values()] == [0.1388, -0.4744]


def test_a_subset_of_the_true_goal_stays_ahead_as_the_equations_have_it():
    case = CASES / "subset-beats-whole"
    agent = goalrec.compile_model(case).recognizer()
    assert [agent.observe(action) for action in trace_of(case)][-1].goals == ["part"]
