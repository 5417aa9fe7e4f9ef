import pytest

import goalrec
from goalrec.reading.text import Document
from goalrec.reading.trace import read_trace
from tests.goalrec.reading.respelling import ACTION_FORMS, spell_action
from tests.support import COURIER, FIXTURES, assert_courier_results, copy_problem, results_of, write_problem

FF, FAST_DOWNWARD = ((FIXTURES / "planners" / name).read_text() for name in ("ff.log", "fast-downward.log"))


def read(text, **limits):
    return list(read_trace(Document("t", text.encode()).stream(), "t", goalrec.Limits(**limits)))


@pytest.mark.parametrize(
    "trace",
    [
        FF,
        FF[FF.index("step") :],
        FAST_DOWNWARD,
        FAST_DOWNWARD[FAST_DOWNWARD.index("move") :],
        "step    0: MOVE HALL STORE\n        1: PICK P1 STORE\nplan cost: 2.000000",
        "SequentialPlan:\n    move(hall, store)\n    pick(p1, store)",
        "STEP 0: move(hall,store) pick(p1,store)",
        "(move hall store), (pick p1 store)",
        "0: (move hall store)(pick p1 store) [1]",
        "(move hall store)\u2028; a comment\x85(pick p1 store)",
        '\ufeff{"action": "move(hall, store)"}\u200b\n\ufeff {"facts": ["holding(P1)"], "id": "a;b\u2028"}\n\x1a',
    ],
)
def test_a_plan_is_read_as_planners_write_it(tmp_path, trace):
    assert_courier_results(results_of(copy_problem(COURIER, tmp_path, obs=trace)))


@pytest.mark.parametrize("form", ACTION_FORMS)
def test_a_message_takes_the_spellings_that_a_file_does(form):
    model = goalrec.compile_model(COURIER)
    spelled = spell_action("(move hall store)", form).upper()
    assert model.recognizer().observe(action=spelled) == model.recognizer().observe(action="(move hall store)")


def test_a_number_in_parentheses_is_a_cost_unless_only_an_argument_fits(tmp_path):
    domain = """(define (domain d) (:predicates (on ?x) (idle))
        (:action up :parameters (?x) :effect (on ?x)) (:action wait :effect (idle)))"""
    model = goalrec.compile_model(write_problem(tmp_path, domain, "(define (problem p) (:objects 1 2))", "on 2\nidle"))
    spellings = ["up (2)", "up(2)", "up 2 (1)", "wait  (2)"]
    assert [model.recognizer().observe(action=text).goals for text in spellings] == [["g0"], ["g0"], ["g0"], ["g1"]]


def test_a_log_with_two_plans_is_refused_and_not_read_as_one():
    with pytest.raises(goalrec.InputError, match=r"t:28: a second plan starts here, after line 10's"):
        read(2 * FAST_DOWNWARD)


def test_a_json_line_keeps_invisible_characters_in_its_strings():
    assert [line.agent for line in read('{"agent": "a\u200bb", "reset": true}')] == ["a\u200bb"]


def test_a_line_may_be_as_long_as_an_event_and_no_longer():
    assert len(read("(é)\r\n(ab)", max_event_bytes=4)) == 2
    with pytest.raises(goalrec.InputError, match=r"t:2: the line has too many bytes.*--max-event-bytes"):
        read("(é)\n(éa)", max_event_bytes=4)
