"""Reads the names of splitting schemes, which are words in A, B and O, such as BAOAB.

It must be quick to import, since every command's help does so.
"""

import re

from ..model.reading.fields import MAX_TEXT_LENGTH, SpecError, quote, read_list

MOST_LETTERS, MOST_WORDS = 16, 8
# Both programs kick by a whole step, drift by half, apply the friction, and drift again.
NAMES = dict.fromkeys(
    ("openmm", "langevinmiddle", "langevinmiddleintegrator", "gromacs", "sd", "gromacssd"), "BAOA"
)

_MEANINGS = {"A": "the drift", "B": "the kick", "O": "the friction and noise"}
_FROM_OPENMMTOOLS = str.maketrans("RV", "AB")
_EXAMPLE = "Write a word such as BAOAB or 'V R O R V', or the name openmm or gromacs."


def read_words(value: object) -> tuple[str, ...]:
    """The splittings in a setting, each spelt in A, B and O, without repeats.

    Commas separate them, and so do spaces between whole ones.
    """
    if isinstance(value, str) and len(value) <= MAX_TEXT_LENGTH:
        value = [item for item in value.split(",") if item.strip()]
    items = read_list("scheme", value, MAX_TEXT_LENGTH)
    texts = [item.strip() for item in items if isinstance(item, str)]
    if len(texts) < len(items):
        raise SpecError("scheme", f"a splitting is text. {_EXAMPLE}")
    # A shell hands over an unquoted V R O R V as a list of letters.
    if all(len(text) == 1 for text in texts):
        texts = [" ".join(texts)]
    words = tuple(dict.fromkeys(read_word(part) for text in texts for part in _parted(text)))
    if len(words) > MOST_WORDS:
        raise SpecError("scheme", f"{len(words)} schemes were given; give from 1 to {MOST_WORDS}.")
    return words


def read_word(text: str) -> str:
    """One splitting in A, B and O, from that spelling, from R, V and O, or by a program's name."""
    letters = re.sub(r"[\s_-]", "", text)
    if named := NAMES.get(letters.lower()):
        return named
    letters = letters.upper()
    word = letters.translate(_FROM_OPENMMTOOLS)
    if unknown := [letter for letter in word if letter not in _MEANINGS]:
        fault = f"has the unknown letter {unknown[0]!r}"
    elif set(letters) & set("AB") and set(letters) & set("RV"):
        fault = "mixes A and B with openmmtools's R and V"
    elif missing := [letter for letter in _MEANINGS if letter not in word]:
        lacking = missing[0]
        spelt = {"A": "R", "B": "V"}.get(lacking, lacking) if word != letters else lacking
        fault = f"has no {spelt}, {_MEANINGS[lacking]}"
    elif len(word) > MOST_LETTERS:
        fault = f"has {len(word)} letters, over the limit of {MOST_LETTERS}"
    else:
        return word
    raise SpecError("scheme", f"{quote(text)} {fault}. {_EXAMPLE}")


def _parted(text: str) -> list[str]:
    """Split the text at its spaces if every part is a whole splitting, as in "BAOAB OBABO"."""
    parts = text.split()
    whole = (
        part.lower() in NAMES or set(part.upper().translate(_FROM_OPENMMTOOLS)) >= set(_MEANINGS)
        for part in parts
    )
    return parts if parts and all(whole) else [text]
