import pytest

import goalrec
from goalrec.grounding.problem import Problem
from tests.support import COURIER, WAREHOUSE, write_problem

VALUES = "(= (metres a b) 40) (= (metres b c) 2.5) (= (toll) 3) (= fee 7) (= (fuel) 9) (= (total-cost) 0)"
THERE, FURTHER = "(go a b)", "(go b c)"


def write(folder, effect, *, values=VALUES, metric="", actions=""):
    domain = f"""(define (domain d) (:constants a b c) (:predicates (at ?x) (road ?x ?y) (rested) (never))
        (:functions (total-cost) (metres ?x ?y) (toll) (fee) (fuel))
        (:action go :parameters (?x ?y) :precondition (and (at ?x) (road ?x ?y)) :effect (and (at ?y) {effect}))
        (:action rest :effect (and (rested) (when (at c) (assign (fuel) 9)))) {actions})"""
    problem = f"(define (problem p) (:init (at a) (road a b) (road b c) {values}) {metric})"
    return write_problem(folder, domain, problem, "(at c)")


def costs_of(folder, effect, **changes):
    return Problem(write(folder, effect, **changes)).task.costs


def test_the_warehouse_has_a_cost_for_every_action_and_the_courier_has_none():
    task = Problem(WAREHOUSE).task
    assert task.costs.keys() == {action.name for action in task.actions}
    assert (task.costs["(drive depot hub)"], task.costs["(charge)"]) == (3, 20)
    assert Problem(COURIER).task.costs == {}


@pytest.mark.parametrize(
    ("amount", "there", "further"),
    [
        ("4", 4, 4),
        (".5", 0.5, 0.5),
        ("1E3", 1000, 1000),
        ("0", 0, 0),
        ("(toll)", 3, 3),
        ("toll", 3, 3),
        ("(fee)", 7, 7),
        ("(metres ?x ?y)", 40, 2.5),
        ("(metres a b)", 40, 40),
        ("(+ 1 (* 2 (metres ?x ?y) (toll)) fee)", 248, 23),
        ("(- (/ (metres ?x ?y) 2) 1)", 19, 0.25),
        ("(- (- 1 toll))", 2, 2),
    ],
)
def test_a_cost_is_a_number_a_function_or_arithmetic(tmp_path, amount, there, further):
    assert costs_of(tmp_path, f"(increase (total-cost) {amount})") == {THERE: there, FURTHER: further, "(rest)": 0}


def test_unconditional_increases_add_up_and_no_other_effect_counts(tmp_path):
    effect = """(increase (total-cost) 1) (and (increase total-cost 2)) (increase (fuel) 4) (decrease (total-cost) 8)
        (when (rested) (increase (total-cost) 16)) (forall (?z) (increase (total-cost) 32))"""
    assert costs_of(tmp_path, effect)[THERE] == 3


@pytest.mark.parametrize("effect", ["", "(increase (fuel) 1)", "(when (rested) (increase (total-cost) 1))"])
def test_a_domain_in_which_nothing_always_increases_the_metric_has_no_costs(tmp_path, effect):
    assert costs_of(tmp_path, effect, metric="(:metric minimize (total-cost))") == {}


@pytest.mark.parametrize(
    ("metric", "cost"),
    [
        ("minimize (fuel)", 5),
        ("MINIMIZE fuel", 5),
        ("minimize (used a)", 7),
        ("minimize (used b)", 0),
        ("minimize (total-time)", None),
        ("maximize (fuel)", 2),
        ("minimize (+ (fuel) (total-time))", 2),
        ("minimize (* 2 fuel)", 2),
        ("minimize 3", 2),
        ("", 2),
    ],
)
def test_the_metric_names_the_function_that_counts(tmp_path, metric, cost):
    effect = "(increase (total-cost) 2) (increase (fuel) 5) (increase (used ?x) 7)"
    assert costs_of(tmp_path, effect, metric=f"(:metric {metric})").get(THERE) == cost


@pytest.mark.parametrize(
    "amount",
    [
        *("(metres ?y ?x)", "(undeclared)", "(metres ?x ?unbound)", "(fuel)", "(total-cost)", "(* 0 (fuel))"),
        *("-1", "(- 1 toll)", "1e999", "9" * 400, "(* 1e200 1e200)", "(/ 1 0)", "(/ 1 (- toll 3))", "nan", "inf"),
        *("", "1 2", "()", "(+)", "(/ 2)", "((toll))", "(metres (toll) b)", "?x", "(sqrt 4)"),
    ],
)
def test_a_cost_that_cannot_be_worked_out_is_left_out_without_a_word(tmp_path, caplog, amount):
    assert costs_of(tmp_path, f"(increase (total-cost) {amount})") == {"(rest)": 0}
    assert not caplog.records


@pytest.mark.parametrize(
    ("further", "cost"),
    [
        ("", None),
        ("(= (metres b c) far)", None),
        ("(= (metres b c)) (=) (= () 1)", None),
        ("(= (metres b c) 1) (= (metres b c) 2) (= (metres b c) 1)", None),
        ("(and (= (metres b c) 1) (= (metres b c) 1.0))", 1),
    ],
)
def test_a_missing_or_contradictory_value_affects_only_the_actions_that_need_it(tmp_path, further, cost):
    costs = costs_of(tmp_path, "(increase (total-cost) (metres ?x ?y))", values=f"(= (metres a b) 40) {further}")
    assert (costs[THERE], costs.get(FURTHER)) == (40, cost)


def test_namesakes_cost_the_least_among_those_that_can_happen(tmp_path):
    def namesake(condition, cost):
        return f"""(:action go :parameters (?x ?y) :precondition (and (road ?x ?y) {condition})
            :effect (and (at ?y) (increase (total-cost) {cost})))"""

    others = namesake("(rested)", 5) + namesake("(rested)", "(unknown)") + namesake("(not (at a))", 1)
    costs = costs_of(tmp_path, "(increase (total-cost) (metres ?x ?y))", actions=others)
    assert costs == {THERE: 5, FURTHER: 2.5, "(rest)": 0}


def test_arithmetic_of_any_depth_is_worked_out(tmp_path):
    folder = write(tmp_path, f"(increase (total-cost) {'(+ 1 ' * 3000}0{')' * 3000})")
    assert Problem(folder, limits=goalrec.Limits(max_nesting=4000)).task.costs[THERE] == 3000


@pytest.mark.parametrize("method", ["fpv", "landmarks"])
def test_a_method_that_counts_steps_has_the_same_model_with_and_without_costs(tmp_path, method):
    without = goalrec.compile_model(write(tmp_path, ""), method=method).version
    assert goalrec.compile_model(write(tmp_path, "(increase (total-cost) (toll))"), method=method).version == without
