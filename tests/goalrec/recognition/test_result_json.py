import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from goalrec.methods.fpv.scorer import FpvPart
from goalrec.methods.vectors.part import GoalVector
from goalrec.model.compiled import CompiledModel
from goalrec.recognition.result_json import ResultEncoder
from goalrec.recognition.step import Outcomes, recognized
from tests.support import CASES, copy_problem, goalstream

texts = st.text(max_size=6) | st.sampled_from(['%b%d"\\\n\0', "größe"])
scores = st.floats(-109, 109) | st.sampled_from([0.0, -1e-9, 0.9999996, -9.9999999, 1.0, -999.9999999])
echoes = st.fixed_dictionaries(
    {}, optional=dict.fromkeys(("action", "id", "ts"), texts | st.integers(0, 2**63) | st.none())
)


@given(st.data(), st.lists(texts, min_size=1, max_size=5, unique=True), texts, st.integers(1, 6), st.booleans())
def test_the_text_is_what_a_json_library_would_make_of_the_results(data, goals, name, max_scores, on_kafka):
    row = st.tuples(st.none() | st.integers(0, 99), st.tuples(*[scores] * len(goals)), st.none() | texts, echoes)
    steps, values, agents, observed = zip(*data.draw(st.lists(row, min_size=1, max_size=4)), strict=True)
    part = FpvPart(scale=1, facts=(), initial=(), static=(), actions={}, vectors=(GoalVector((), ()),) * len(goals))
    model = CompiledModel("d", "fpv", {}, dict.fromkeys(goals, ()), part)
    matrix = np.array(values)
    outcomes = Outcomes(goals, recognized(model, matrix), list(steps), matrix, None, {0: [name]}, {0: ["(f 3)"]})
    sources = (7, list(range(40, 40 + len(steps)))) if on_kafka else None
    encoded = ResultEncoder(model, name, max_scores).encode(outcomes, agents, observed, sources)

    for index, (text, result) in enumerate(zip(encoded, outcomes.results(), strict=True)):
        if result is None:
            assert text is None
            continue
        best = dict(sorted(result.scores.items(), key=lambda item: -item[1])[:max_scores])
        expected = {
            **{"agent": agents[index], "model": name, "version": model.version, "step": result.step},
            **{"goals": result.goals, "scores": pytest.approx(best, abs=5.01e-7), "ignored": result.ignored or None},
            **{"source": {"partition": 7, "offset": 40 + index} if on_kafka else None, **observed[index]},
            "new_facts": None if index else ["(f 3)"],
        }
        assert json.loads(text) == {field: value for field, value in expected.items() if value is not None}
        assert b"-0.000000" not in text


def test_an_unreachable_goal_does_not_crowd_the_recognized_one_out_of_the_scores(tmp_path):
    goals = "impossible: (clean mug), (glass pan)\nboth: (clean mug), (clean pan)"
    source = copy_problem(CASES / "impossible-goal-ties", tmp_path, hyps=goals)
    whole, cut = (json.loads(goalstream("recognize", source, "--json", "--max-scores", n).stdout) for n in (2, 1))
    assert whole["scores"]["impossible"] > whole["scores"]["both"]
    assert (whole["goals"], cut["goals"], list(cut["scores"])) == (["both"],) * 3
