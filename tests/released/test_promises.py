"""What a release answered, it still answers; and what it stored still opens and resumes.

Each answer and file is from the release that first had it, but for the upper limits of long runs,
which were corrected. A later release may add fields, and may add or reword notes.
"""

import json

import pytest

from tests.released import questions

ANSWERS = json.loads(questions.ANSWERS.read_text())
# The solver's estimate of its own error, which a better solver may change.
UNPROMISED = {"accuracy"}


def assert_holds(found, released, tolerance, place=""):
    if isinstance(released, dict):
        for name in released.keys() - UNPROMISED:
            assert name in found, f"{place}/{name}"
            if name in ("notes", "warnings"):
                assert len(found[name]) >= len(released[name]), place
            else:
                assert_holds(found[name], released[name], tolerance, f"{place}/{name}")
    elif isinstance(released, list):
        assert len(found) == len(released), place
        for index, (ours, theirs) in enumerate(zip(found, released, strict=True)):
            assert_holds(ours, theirs, tolerance, f"{place}/{index}")
    elif isinstance(released, float):
        assert found == pytest.approx(released, **tolerance), place
    else:
        assert found == released, place


def tolerance_for(spec):
    """Another processor's rounding moves a few paths to the next bin. Another seed moves more."""
    exact = spec.get("method") == "exact"
    return {"rel": 1e-5, "abs": 1e-8} if exact else {"rel": 2e-3, "abs": 5e-5}


@pytest.mark.parametrize("line", ANSWERS["document"])
def test_commands_spec_files_and_run_files(line):
    released = ANSWERS["document"][line]
    assert_holds(questions.document(line), released, tolerance_for(released["spec"]))


@pytest.mark.parametrize("line", [questions.STUDIES[index] for index in (2, 9, 12)])
def test_other_samples_would_not_pass(line):
    released, other = ANSWERS["document"][line], questions.document(f"{line} --seed 99")
    with pytest.raises(AssertionError):
        assert_holds(other["results"], released["results"], tolerance_for(released["spec"]))


@pytest.mark.parametrize("name", ANSWERS["returned"])
def test_python_results_and_their_plots(name):
    released = ANSWERS["returned"][name]
    assert_holds(questions.returned(name), released, tolerance_for(released["fields"]["spec"]))


@pytest.mark.parametrize("kind", ["refusal", "flags", "parameters"])
def test_refusals_flags_and_signatures(kind):
    found = {question: getattr(questions, kind)(question) for question in ANSWERS[kind]}
    assert_holds(found, ANSWERS[kind], {})


@pytest.mark.slow
def test_links_and_a_lesson_file():
    with questions.server() as url:
        found = {query: questions.address(url, query) for query in ANSWERS["address"]}
    for query, released in ANSWERS["address"].items():
        # Where a link gave no σ, the first release rounded √2.
        if released.get("sigma") == "1.41421356" and "sigma" not in query:
            assert found[query]["sigma"] == repr(2**0.5)
            found[query]["sigma"] = released["sigma"]
    assert_holds(found, ANSWERS["address"], {})
