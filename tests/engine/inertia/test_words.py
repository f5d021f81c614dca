"""Reading a study with inertia."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from weakerror.engine import SpecError, define_scheme
from weakerror.engine.schemes.splitting_words import read_words
from weakerror.engine.studies.inertia.spec import InertiaSpec

WORDS = st.text("ABO", min_size=3, max_size=16).filter(lambda word: len(set(word)) == 3)


@given(WORDS, st.booleans(), st.booleans(), st.sampled_from(["", " ", "  ", ","]))
def test_every_spelling_gives_the_word(word, openmmtools, lower, gap):
    text = gap.join(word.replace("A", "R").replace("B", "V") if openmmtools else word)
    assert read_words(text.lower() if lower else text) == (word,)


@given(st.text("ABORVabo ,-é0\n<", max_size=24) | st.text(max_size=8))
def test_any_text_gives_whole_words_or_is_refused(text):
    try:
        words = read_words(text)
    except SpecError as error:
        words, field = None, error.field
    assert all(set(w) == set("ABO") and len(w) <= 16 for w in words) if words else field == "scheme"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("V R O R V, O V R V O", ("BAOAB", "OBABO")),
        ("BAOAB OBABO", ("BAOAB", "OBABO")),
        (["BA O AB", "vrorv"], ("BAOAB",)),
        ("OpenMM, Langevin Middle, GROMACS sd", ("BAOA",)),
    ],
)
def test_lists_and_names(text, words):
    assert read_words(text) == words


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"scheme": "BAXOAB"}, "unknown letter 'X'.*such as BAOAB"),
        ({"scheme": "lm"}, "unknown letter 'L'.*such as BAOAB"),
        ({"scheme": "BAB"}, "has no O, the friction and noise.*such as BAOAB"),
        ({"scheme": "V O V"}, "has no R, the drift"),
        ({"scheme": "BROAB"}, "mixes"),
        ({"scheme": "BAO" * 5 + "AB"}, "17 letters, over the limit of 16.*such as BAOAB"),
        ({"scheme": define_scheme("mine", lambda x, force, h, kick: x + kick)}, "is text"),
        ({"gamma": 0}, "no long-time law"),
        ({"gammas": "1,0"}, "no long-time law"),
        ({"gamma": -1}, "not positive"),
        ({"gamma": "0.1,1,10"}, "others as gammas"),
        ({"mass": 0}, "not positive"),
        ({"potential": "muller-brown"}, "one dimension"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_give_the_cause(settings, words):
    with pytest.raises(SpecError, match=words):
        InertiaSpec.read(**settings)


@given(WORDS, st.floats(1e-3, 1e3), st.floats(1e-8, 1e8))
def test_a_spec_reads_back_from_its_fields_and_its_settings(word, gamma, mass):
    spec = InertiaSpec.read(
        scheme=word, gamma=gamma, mass=mass, gammas=[2 * gamma], method="sample"
    )
    assert InertiaSpec.read(spec.to_fields(), stored=True) == spec
    assert InertiaSpec.read(spec.to_settings()) == spec
