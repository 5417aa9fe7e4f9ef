import pytest

import goalrec
from tests.support import COURIER


def test_given_values_stand_and_the_rest_follow_the_start_and_the_goal():
    given = {"g0": {"(AT store)": 0.25, "(door hall lab)": 1}, "g1": {"(at dock)": 0.6, "(at hall)": 0}}
    model = goalrec.compile_model(COURIER, probabilities=given)
    values = {goal: {fact: p for fact, p in model.vector(goal).items() if p} for goal in model.goals}
    assert values == {
        "g0": {"(at store)": 0.25, "(at lab)": 1, "(at hall)": 1, "(lies p1 store)": 1},
        "g1": {"(at dock)": 0.6, "(delivered p1)": 1, "(lies p1 store)": 1},
    }


def test_a_tiny_probability_is_not_punished_like_zero():
    model = goalrec.compile_model(COURIER, probabilities={"g0": {"(at store)": 1e-12}, "g1": {}})
    scores = model.recognizer().observe(facts=["(at store)"]).scores
    assert scores["g0"] >= 0 > scores["g1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"g0": {}}', "goal 'g1' needs its facts"),
        ('{"g0": {}, "g1": {}, "g11": {}}', "unknown goal 'g11'. Did you mean 'g1'"),
        ('{"g0": {"(at lba)": 0.5}, "g1": {}}', r"never become true. Did you mean '\(at lab\)'"),
        ('{"g0": {"(at lab)": 1.5}, "g1": {}}', "has 1.5; expected a number from 0 to 1"),
        ('{"g0": {"(at lab)": NaN}, "g1": {}}', "has nan"),
        ('{"g0": {"(at lab)": 1' + "0" * 400 + '}, "g1": {}}', "expected a number from 0 to 1"),
        ('{"g0": {"(at lab)": "0,5"}, "g1": {}}', "has '0,5'"),
        ('{"g0": {"(at lab)": 1, "(at lab)": 0}, "g1": {}}', "listed twice"),
        ('{"g0": {"(at lab)": 1, "at lab": 0}, "g1": {}}', "listed twice"),
        ('{"g0": {},\n "g1": }', ":2: not valid JSON"),
        ("[]", "expected probabilities by goal and fact"),
    ],
)
def test_a_faulty_file_is_refused_by_name(tmp_path, text, message):
    (tmp_path / "p.json").write_text(text)
    with pytest.raises(goalrec.InputError, match=rf"p\.json.*{message}"):
        goalrec.compile_model(COURIER, probabilities=tmp_path / "p.json")
