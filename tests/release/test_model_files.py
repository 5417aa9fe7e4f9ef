"""Model files that the release writes open whole, and give the results that it gives."""

import pytest

import goalrec
from tests.release.installation import TODAY
from tests.support import BRIEFCASE, GRID, WAREHOUSE, json_lines, trace_of

PLANS = ("--method", "plans", "--plans", 4)
LANDMARKS = ("--method", "landmarks")
MODELS = {
    "fpv": (WAREHOUSE,),
    "fpv, conditional effects": (BRIEFCASE,),
    "fpv, supplied": (GRID, "--probabilities", "probabilities.json"),
    "fpv, learnt": (GRID, "--traces", GRID),
    "plans": (WAREHOUSE, *PLANS),
    "plans, conditional effects": (BRIEFCASE, *PLANS),
    "plans, learnt and with priors": (GRID, *PLANS, "--traces", GRID, "--priors", "priors.json"),
    "landmarks": (WAREHOUSE, *LANDMARKS),
    "landmarks, conditional effects": (BRIEFCASE, *LANDMARKS),
}


@pytest.mark.parametrize("kind", MODELS)
def test_a_model_file_opens_whole_and_gives_the_same_results(release, tmp_path, kind):
    source, *options = MODELS[kind]
    (tmp_path / "probabilities.json").write_text('{"g0": {"(is-at c22)": 0.3}, "g1": {"(is-at c24)": 0.6}}')
    (tmp_path / "priors.json").write_text('{"g0": 1, "g1": 3}')
    release.run("compile", source, *options, "-o", (file := tmp_path / "then.json"), cwd=tmp_path)

    goalrec.save_model(goalrec.load_model(file), tmp_path / "now.json")
    assert (tmp_path / "now.json").read_bytes() == file.read_bytes()
    trace = "\n".join(trace_of(source))
    for command in (("recognize", file, "--obs", "-", "--explain"), ("inspect", file)):
        then, now = (json_lines(each.run(*command, "--json", stdin=trace).stdout) for each in (release, TODAY))
        assert [{name: new[name] for name in old} for old, new in zip(then, now, strict=True)] == then != []


@pytest.mark.parametrize("kind", ["fpv", "fpv, conditional effects", "fpv, learnt", "landmarks"])
def test_a_model_that_no_correction_touches_compiles_to_the_same_bytes(release, tmp_path, kind):
    release.run("compile", *MODELS[kind], "-o", tmp_path / "then")
    TODAY.run("compile", *MODELS[kind], "-o", tmp_path / "now")
    assert (tmp_path / "now").read_bytes() == (tmp_path / "then").read_bytes()
