import tarfile
from dataclasses import asdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import goalrec
from goalrec.compiler import read_task
from goalrec.reading.source import Source, read_source
from goalrec.reading.text import Document
from goalrec.reading.trace import read_trace
from tests.support import COURIER, FORMS, WAREHOUSE, assert_courier_results, copy_problem

BEYOND_STRIPS = {
    "conditional-effect": "domain.pddl:17: a conditional effect is not supported",
    "disjunction": "domain.pddl:8: a disjunction is not supported",
    "existential": "domain.pddl:16: a quantifier is not supported",
}
REFUSED = {
    "durative-action": "domain.pddl:10: a durative action is not supported",
    "goal-with-unknown-object": "hyps.dat:1: unknown object 'attic' in (at attic).",
    "goal-with-unknown-predicate": (
        "hyps.dat:2: unknown predicate 'deliverd' in (deliverd p1). Did you mean 'delivered'?"
    ),
    "no-goals": "hyps.dat:1: no goals",
    "numeric-precondition": "domain.pddl:9: a numeric condition is not supported",
    "unclosed-parenthesis": "domain.pddl:6: unclosed parenthesis",
}


def refusal(source):
    with pytest.raises(goalrec.InputError) as raised:
        goalrec.compile_model(source)
    return str(raised.value).removeprefix(f"{source}/")


def results(path):
    agent, trace = goalrec.compile_model(path).recognizer(), read_source(path).trace
    return [asdict(agent.observe(action=line.observation[1])) for line in read_trace(trace.lines(), trace.name)]


@pytest.mark.parametrize("form", sorted({path.name for path in (FORMS / "accepted").iterdir()} - set(BEYOND_STRIPS)))
def test_every_spelling_of_a_strips_problem_gives_the_same_results(form):
    assert_courier_results(results(FORMS / "accepted" / form))


@pytest.mark.parametrize(("form", "message"), BEYOND_STRIPS.items())
def test_a_construct_beyond_strips_is_refused_by_name_and_line(form, message):
    assert refusal(FORMS / "accepted" / form).startswith(message)


@pytest.mark.parametrize("form", sorted(path.name for path in (FORMS / "refused").iterdir()))
def test_a_faulty_problem_is_refused_with_file_line_and_cause(form):
    assert refusal(FORMS / "refused" / form).startswith(REFUSED[form])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"domain": ("(door ?a ?b))", "(door ?a))")}, "domain.pddl:8: 'door' takes 2 argument(s)"),
        ({"domain": ("(and (at ?b)", "(and (at ?c)")}, "domain.pddl:9: unknown variable '?c'"),
        ({"domain": ("?b - room)\n    :pre", "?b - rom)\n    :pre")}, "domain.pddl:7: unknown type 'rom'"),
        ({"domain": (":precondition", ":preconditions")}, "domain.pddl:8: expected :parameters, :precondition"),
        ({"domain": ("(:types", "(:type")}, "domain.pddl:3: a domain has no section ':type'. Did you mean ':types'?"),
        ({"domain": ("(at ?a))))", "(at ?a)))))")}, "domain.pddl:17: this closing parenthesis has no opening one"),
        ({"domain": ""}, "domain.pddl: the file is empty"),
        ({"domain": "(" * 5000}, "domain.pddl:1: parentheses are nested"),
        ({"domain": "\n\0\0\0\0"}, "domain.pddl:2: this is binary data"),
        ({"template": "(define (domain courier))"}, "template.pddl:1: expected (define (problem NAME) …)"),
        ({"template": ("(exit dock)", "(exit dok)")}, "template.pddl:3: unknown object 'dok'"),
        ({"hyps": "a: (at lab)\na: (at dock)"}, "hyps.dat:2: the name 'a' is taken"),
        ({"hyps": "g1: (at lab)\n(at dock)"}, "hyps.dat:2: the name 'g1' is taken"),
        ({"hyps": "(at lab)\nlater:"}, "hyps.dat:2: this goal has no facts"),
        ({"hyps": "(at lab\n(at dock)"}, "hyps.dat:1: unclosed parenthesis"),
        ({"hyps": "at lab"}, "hyps.dat:1: expected a fact in parentheses"),
    ],
)
def test_a_mistake_is_reported_where_it_is(tmp_path, change, message):
    assert refusal(copy_problem(COURIER, tmp_path, **change)).startswith(message)


def test_goals_are_named_by_position_and_a_repeat_keeps_its_first_name(tmp_path):
    goals = "# candidates\n(at lab)\nLab again: (and (AT LAB))\n\n(at dock) ; far\nTo the store: (at store)"
    model = goalrec.compile_model(copy_problem(COURIER, tmp_path, hyps=goals))
    assert model.goals == {"g0": ("(at lab)",), "g2": ("(at dock)",), "To the store": ("(at store)",)}


def test_literals_beside_the_placeholder_belong_to_every_goal(tmp_path):
    copy_problem(COURIER, tmp_path, template=("<HYPOTHESIS>", "(holding p1) <HYPOTHESIS>"))
    assert goalrec.compile_model(tmp_path).goals["g0"] == ("(at lab)", "(holding p1)")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encoding_and_line_ends_leave_the_model_alone(tmp_path, encoding, line_end):
    for name, arguments in {"plain": ("utf-8", None, "\n"), "saved": (encoding, None, line_end)}.items():
        (tmp_path / name).mkdir()
        for file in COURIER.iterdir():
            (tmp_path / name / file.name).write_text(file.read_text().replace("lab", "café"), *arguments)
    assert goalrec.compile_model(tmp_path / "saved") == goalrec.compile_model(tmp_path / "plain")


@pytest.mark.parametrize("top", [".", "problem-7"])
def test_an_archive_is_read_like_its_folder(tmp_path, top):
    with tarfile.open(tmp_path / "p.tar.bz2", "w:bz2") as archive:
        archive.add(COURIER, top)
        archive.add(WAREHOUSE / "domain.pddl", f"{top}/._domain.pddl")
    assert_courier_results(results(tmp_path / "p.tar.bz2"))


def test_a_source_that_is_missing_cut_or_incomplete_is_refused(tmp_path):
    with tarfile.open(tmp_path / "p.tar.bz2", "w:bz2") as archive:
        archive.add(COURIER, ".")
    (tmp_path / "cut.tar.bz2").write_bytes((tmp_path / "p.tar.bz2").read_bytes()[:-40])
    assert "complete .tar.bz2" in refusal(tmp_path / "cut.tar.bz2")
    assert "No such file" in refusal(tmp_path / "absent")
    assert "it has no domain.pddl" in refusal(tmp_path)


@settings(max_examples=400)
@given(st.data())
def test_damaged_files_give_a_task_or_one_of_our_errors(data):
    parts = {part: getattr(read_source(WAREHOUSE), part) for part in ("domain", "problem", "goals")}
    part = data.draw(st.sampled_from(sorted(parts)))
    words = parts[part].data.replace(b"(", b" ( ").replace(b")", b" ) ").split(b" ")
    position = data.draw(st.integers(0, len(words) - 1))
    filler = st.sampled_from([b"", b"()", b"-", b"?", b"(not)", b"(= a b)", *words]) | st.binary(max_size=3)
    words[position] = data.draw(filler)
    parts[part] = Document("damaged", b" ".join(words))
    try:
        outcome = read_task(Source(**parts))[1].goals
    except goalrec.InputError as error:
        outcome = str(error).startswith(("damaged", str(WAREHOUSE)))
    assert outcome
