"""Reads a unit as people write it, such as "kJ mol^-1" or "10⁻⁵ cm²/s", into names and powers.

This is the only parser of units. pint's own evaluates arithmetic, and turns a few words such as
"cubic" and "cubed" into a tower of powers that never ends, so pint is asked only about one name.
"""

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from functools import lru_cache

from ..physical import ENERGY, LENGTH, TIME, Dimension

THERMAL_UNIT = "kT"
_LONGEST_TEXT, _MOST_NAMES, _HIGHEST_POWER = 120, 6, 4
_FACTOR_RANGE = (1e-40, 1e40)
_COUNT = Dimension("a count", "1 mol", (0, 0, 0))

# The units of molecular simulation under pint's names, with what each measures and its other
# spellings. Their letter case does not matter. A torsion's angle counts as a length.
_FAMILIAR = {
    "meter": (LENGTH, "m metre"),
    "centimeter": (LENGTH, "cm centimetre"),
    "millimeter": (LENGTH, "mm millimetre"),
    "micrometer": (LENGTH, "um μm micron micrometre"),
    "nanometer": (LENGTH, "nm nanometre"),
    "picometer": (LENGTH, "pm picometre"),
    "angstrom": (LENGTH, "å aa ang angs angstr angstroem ångström ångstrom angström"),
    "bohr": (LENGTH, "a_0"),
    "degree": (LENGTH, "° deg"),
    "radian": (LENGTH, "rad"),
    "second": (TIME, "s sec"),
    "millisecond": (TIME, "ms msec"),
    "microsecond": (TIME, "us μs usec μsec"),
    "nanosecond": (TIME, "ns nsec"),
    "picosecond": (TIME, "ps psec"),
    "femtosecond": (TIME, "fs fsec"),
    "joule": (ENERGY, "j"),
    "kilojoule": (ENERGY, "kj"),
    "zeptojoule": (ENERGY, "zj"),
    "calorie": (ENERGY, "cal"),
    "kilocalorie": (ENERGY, "kcal"),
    "electron_volt": (ENERGY, "ev electronvolt"),
    "millielectron_volt": (ENERGY, "mev"),
    "hartree": (ENERGY, "ha eh e_h"),
    "rydberg": (ENERGY, "ry ryd"),
    "erg": (ENERGY, ""),
    "femtojoule": (ENERGY, "fj"),
    THERMAL_UNIT: (ENERGY, "rt"),
    "mole": (_COUNT, "mol"),
}
_NAME_OF = {
    spelling: name
    for name, (_, others) in _FAMILIAR.items()
    for spelling in (name.lower(), *others.split())
}
# Here the letter case does matter. To pint, A is the ampere.
_AS_WRITTEN = {"A": "angstrom", "°C": "degC", "°F": "degF", "°K": "kelvin"}
_AS_WRITTEN |= {name: name for name in ("Mm", "Ms", "MJ", "MeV")}
_POWER_BEFORE = {"square": 2, "sq": 2, "cubic": 3}
_POWER_AFTER = {"squared": 2, "cubed": 3}

_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
# LaTeX, HTML and Grace's escapes, in the order in which they are replaced.
_MARKUP = [
    (r"\\x([a-z]+)\\(?:f\{\}|0|4)", r"\1"),
    (r"\\cE\\C|\\\+\(o\)A|\\AA\b|\\r\{A\}|\\mathring\{A\}|\\angstrom|&Aring;", "Å"),
    (r"\\S(?=[-+0-9])|<sup>", "^"),
    (r"\\s(?=\w{1,3}\\N)|<sub>", "_"),
    (r"\^?\{?\\circ\}?|\\degree", "°"),
    (r"\\(?:mu|micro)\b ?", "μ"),
    (r"\\times\b", "×"),
    (r"\\cdot\b|[⋅∙•]", "·"),
    (r"\\[,;: ]|~", " "),
    (r"\\(?:math|text)(?:rm|it|sf)?\b|\\(?:rm|left|right)\b ?|\\N|</su[bp]>|[$\\]", ""),
    (r"(?<=[\^_])\{+([^{}]*)\}+", r"\1"),
    (r"[−–]", "-"),
    (r"(\^|\*\*)\(([-+]?[0-9]+)\)", r"^\2"),
]
_TOKEN = re.compile(
    r"""(?x)\s*(?:
    10\s*(?:\^|\*\*|(?=-))(?P<exponent>[-+]?[0-9]{1,2})(?![0-9.])
    |(?P<number>(?:[0-9]{1,9}(?:\.[0-9]{0,17})?|\.[0-9]{1,17})(?:[eE][-+]?[0-9]{1,3})?)
    |(?P<times>[×*·.]|[xX](?=\s*[0-9])|-(?=[^\W\d]))
    |(?P<name>a_0|°[CFK]?|[^\W\d_]++(?:_[^\W\d_]++)*+)
        (?:(?:\s*(?:\^|\*\*)\s*)?(?P<power>[-+]?[0-9]))?(?![0-9]|\.[0-9])
    |(?P<mark>[/()])
    )"""
)


@dataclass(frozen=True)
class WrittenUnit:
    """A number times named units, each to a power. A name may be one that nobody knows."""

    factor: float
    powers: tuple[tuple[str, int], ...]

    @property
    def thermal(self) -> bool:
        return self.powers == ((THERMAL_UNIT, 1),)

    @property
    def familiar(self) -> bool:
        """Whether all its names are usual in molecular simulation, and so surely mean units."""
        return all(name in _FAMILIAR for name, _ in self.powers)

    def measures(self, dimension: Dimension) -> bool:
        """Whether it is familiar and of this dimension."""
        if not self.familiar:
            return False
        totals = tuple(
            sum(power * _FAMILIAR[name][0].powers[axis] for name, power in self.powers)
            for axis in range(3)
        )
        return totals == dimension.powers


def without_markup(text: str) -> str:
    """Plain text from LaTeX, HTML, an .xvg's escapes or Unicode's superscripts."""
    text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text))
    for pattern, plain in _MARKUP:
        text = re.sub(pattern, plain, text)
    return text


@lru_cache(1024)
def read_unit(text: str) -> WrittenUnit | None:
    """None if the text has not the form of a unit, or if its factor has two readings."""
    if len(text) > _LONGEST_TEXT:
        return None
    text = _spelt_out(without_markup(text))
    reader, position = _Reader(), 0
    while position < len(text):
        if not (token := _TOKEN.match(text, position)) or not reader.take(token):
            return None
        position = token.end()
    return reader.unit()


def _spelt_out(text: str) -> str:
    """With spaces or a slash between names that were run together, as in a column's name."""
    text = text.translate(str.maketrans("[]{}", "()()")).strip()
    text = re.sub(r"(?i)\bk[ _*·]?b?[ _*·]?T\b", THERMAL_UNIT, text)
    text = re.sub(r"(?i)(?<=j)(per)?mol|(?<=cal)(per)?mol", " mol", text)
    pieces = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[0-9])[eE](?=[-+0-9])", "", text))
    if "_" in text and all(_familiar_name(piece) or piece.lower() == "per" for piece in pieces):
        # A name cannot hold a slash, so cm2_s stands for cm²/s.
        text = re.sub(r"(?i)(?<=2)_([fpnmu]?s)$", r"/\1", text).replace("a_0", "bohr")
        text = text.replace("_", " ")
    return re.sub(r"(?i)\bper\b", "/", text)


def _familiar_name(word: str) -> str | None:
    folded = word.lower()
    singular = folded.removesuffix("s") if len(folded) > 3 else folded
    return _AS_WRITTEN.get(word) or _NAME_OF.get(folded) or _NAME_OF.get(singular)


class _Reader:
    """Multiplies up a unit from its tokens. A slash divides by the next name or bracket alone."""

    def __init__(self) -> None:
        self._factor, self._names = 1.0, list[tuple[str, int]]()
        # The sign of the powers inside each open bracket; and the power of the next item.
        self._signs, self._next = [1], 1
        self._after_times, self._after_number = False, False

    def take(self, token: re.Match[str]) -> bool:
        """Whether the token can stand here."""
        power = self._signs[-1] * self._next
        after_times, self._after_times = self._after_times, bool(token["times"])
        if token["times"]:
            return True
        after_number, self._after_number = self._after_number, bool(token["number"])
        self._next = 1
        if token["name"]:
            return self._take_name(token, power)
        if token["mark"]:
            return self._take_mark(token["mark"], power)
        size = float(token["number"] or f"1e{token['exponent']}")
        # Authors use "× 10⁵" both for a unit of 10⁵ and for values that were multiplied by it.
        two_readings = after_times and not after_number and size > 1
        if two_readings or not _FACTOR_RANGE[0] <= size <= _FACTOR_RANGE[1]:
            return False
        self._factor *= size if power > 0 else 1 / size
        return True

    def _take_name(self, token: re.Match[str], power: int) -> bool:
        word, written = token["name"], token["power"]
        if word.lower() in _POWER_BEFORE:
            self._next = power * self._signs[-1] * _POWER_BEFORE[word.lower()]
            return not written
        if word.lower() in _POWER_AFTER and self._names:
            name, power = self._names.pop()
            self._names.append((name, power * _POWER_AFTER[word.lower()]))
            return not written
        self._names.append((_familiar_name(word) or word, power * int(written or 1)))
        return len(self._names) <= _MOST_NAMES

    def _take_mark(self, mark: str, power: int) -> bool:
        if mark == "/":
            self._next = -1
        elif mark == "(":
            self._signs.append(power)
        else:
            self._signs.pop()
        return bool(self._signs)

    def unit(self) -> WrittenUnit | None:
        powers = Counter[str]()
        for name, power in self._names:
            powers[name] += power
        # Nothing is measured in kJ × mol: the slash was lost.
        if len(powers) == 2 and list(powers.items())[1] == ("mole", 1) and min(powers.values()) > 0:
            powers["mole"] = -1
        whole = self._signs == [1] and self._next == 1 and not self._after_times
        in_range = _FACTOR_RANGE[0] <= self._factor <= _FACTOR_RANGE[1]
        moderate = all(0 < abs(power) <= _HIGHEST_POWER for power in powers.values())
        if not (powers and whole and in_range and moderate):
            return None
        return WrittenUnit(self._factor, tuple(powers.items()))
