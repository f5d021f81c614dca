"""What PLUMED, GROMACS and LAMMPS say about a table in its header."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..model.arrays import Floats
from ..model.landscape import Interval
from ..model.reading.fields import SpecError, quote, read_number
from ..model.tables.table import refusal
from .table_columns import names_energy, names_time

_LAMMPS_PARAMETERS = re.compile(
    r"\s*(?:(?:R|RSQ|BITMAP|FP|FPRIME|EQ|NOF|DEGREES|RADIANS|CHECK[UF])\s(?:\S+\s+){0,16})?"
    r"N\s+([0-9]{1,9})(?:\s+(?:[A-Z#].*)?)?"
)
_XVG_TEXT = re.compile(
    r'(?im)^@\s*(title|subtitle|xaxis|yaxis|s0)\s+(?:label|legend)?\s*"([^"\n]*)'
)
_HISTOGRAM = re.compile(
    r"(?i)histogram|distribution|probability|\b(counts?|frequency|occurrences?|density|rdf)\b"
)
# Not the argument in V(x).
_BRACKETED = re.compile(r"(?:[(\[](?![xrqsz][)\]]))([^()\[\]]+)[)\]]\s*$")
_ENERGY = re.compile(r"(?i)energy|potential|pmf|kj|kcal|\bk_?b?t\b")


@dataclass(frozen=True)
class Layout:
    """The columns of the coordinates and then of V, with what else the header declares."""

    columns: tuple[int, ...]
    remarks: list[str] = field(default_factory=list)
    periods: Sequence[Interval | None] = ()
    # The headings of those columns, if it has any.
    labels: Sequence[str] = ()


@dataclass(frozen=True)
class LammpsSection:
    """A table for LAMMPS's pair, bond, angle or dihedral style `table`."""

    keyword: str
    parameters: list[str]
    # By line number: an index, a distance or an angle, an energy, and usually a force.
    rows: dict[int, str]

    def layout(self, x: Sequence[float]) -> Layout:
        remark = f"It is the LAMMPS table {quote(self.keyword)}, whose energies alone are used."
        if not {"DEGREES", "RADIANS", "NOF", "CHECKU", "CHECKF"} & {*self.parameters}:
            return Layout((1, 2), [remark])
        # Only a dihedral's table has these parameters.
        period = 2 * math.pi if "RADIANS" in self.parameters else 360.0
        return Layout((1, 2), [remark], [(min(x), min(x) + period)])

    def distances(self, name: str, listed: Sequence[float]) -> Floats:
        """R and RSQ overrule the listed distances, with ones evenly spaced in r or in r²."""
        for word, power in (("R", 1), ("RSQ", 2)):
            if word in self.parameters:
                ends = self.parameters[self.parameters.index(word) + 1 :][:2]
                try:
                    low, high = (read_number(word, end, 0, 1e100) ** power for end in ends)
                except ValueError:
                    raise refusal(name, f"{word} must be followed by two distances.") from None
                return np.linspace(low, high, len(listed)) ** (1 / power)
        return np.array(listed)


def lammps_section(name: str, texts: Mapping[int, str]) -> LammpsSection | None:
    """The file's one section, if a keyword and a line such as `N 500 R 1 10` head its rows."""
    lines = list(texts.items())
    starts = [i for i, (_, text) in enumerate(lines) if i and _LAMMPS_PARAMETERS.fullmatch(text)]
    if not starts:
        return None
    keywords = [lines[start - 1][1].split()[0] for start in starts]
    if len(starts) > 1:
        listed = ", ".join(map(quote, keywords[:5]))
        raise refusal(name, f"it holds {len(starts)} LAMMPS tables ({listed}); keep only one.")
    parameters, rows = lines[starts[0]][1].split(), dict(lines[starts[0] + 1 :])
    if not all(len(text.split()) > 2 for text in rows.values()):
        return None
    if (count := int(parameters[parameters.index("N") + 1])) != len(rows):
        fault = f"its LAMMPS header promises N = {count:,} rows, and {len(rows):,} follow"
        raise refusal(name, f"{fault}; correct N, or restore the rows.")
    return LammpsSection(keywords[0], parameters, rows)


def stated_units(layout: Layout, comments: Sequence[str]) -> tuple[str, str]:
    """The units of x and of V, as in the headings "r (nm)" and "E (kJ mol\\S-1\\N)" of an .xvg."""
    texts = {key.lower(): text for key, text in _XVG_TEXT.findall("\n".join(comments))}
    first, *_, last = layout.labels or ("", "")
    labels = texts.get("xaxis", first), texts.get("yaxis", last)
    found = (_BRACKETED.search(label[-80:]) for label in labels)
    x, v = (
        unit[1].replace("\\S", "^").replace("\\N", "").strip() if unit else "" for unit in found
    )
    return x, v


def check_xvg(name: str, comments: Sequence[str]) -> None:
    """Refuse an .xvg whose titles show that it holds no energy profile."""
    texts = {key.lower(): text for key, text in _XVG_TEXT.findall("\n".join(comments))}
    if names_time(label := texts.get("xaxis", "")):
        raise refusal(
            name,
            f"it is a time series, as its x axis is {quote(label)}; give an energy against a "
            "coordinate, such as the profile that gmx wham writes.",
        )
    for text in (texts.get(key, "") for key in ("yaxis", "s0", "title", "subtitle")):
        if _ENERGY.search(text):
            return
        if _HISTOGRAM.search(text):
            raise refusal(
                name,
                f"it is a histogram ({quote(text)}), not an energy; give the profile that gmx "
                "wham writes, or V = −kT ln p.",
            )


def plumed_layout(name: str, comments: Sequence[str], width: int) -> Layout | None:
    """From the names after `#! FIELDS`, and the periods that `#! SET` declares."""
    words = [comment[2:].split() for comment in comments if comment.startswith("#!")]
    fields = next((line[1:] for line in words if line[:1] == ["FIELDS"]), [])
    settings = {line[1]: line[2] for line in words if len(line) > 2 and line[0] == "SET"}
    if not fields:
        return None
    if fields[0] == "time":
        fault = "it is a PLUMED time series, such as COLVAR or HILLS"
        raise refusal(name, f"{fault}; give the fes.dat that plumed sum_hills writes.")
    axes = [each for each in fields if f"min_{each}" in settings or f"der_{each}" in fields]
    axes = axes or fields[: 1 + (len(fields) > 2 and fields[2].endswith("free"))]
    if len(axes) > 2:
        fault = f"it is a surface in {len(axes)} dimensions ({quote(', '.join(axes))})"
        raise refusal(name, f"{fault}; project it on two with plumed sum_hills --idw and --kt.")
    if len(fields) != width or width <= len(axes):
        fault = f"#! FIELDS names {len(fields)} columns and the rows have {width}"
        raise refusal(name, f"{fault}; give x and V, and name every column.")
    energy, remarks = fields[len(axes)], list[str]()
    if not (names_energy(energy) or energy == "projection"):
        advice = "check that it is a free energy, not a bias or a histogram"
        remarks = [f"V is the field {quote(energy)}; {advice}."]
    elif width > 2:
        roles = [f"{role} is {quote(each)}" for role, each in zip("xy", axes, strict=False)]
        remarks = [f"Of {width} columns, {', '.join(roles)} and V is {quote(energy)}."]
    periods = [_plumed_period(name, axis, settings) for axis in axes]
    return Layout(tuple(range(len(axes) + 1)), remarks, periods)


def _plumed_period(name: str, axis: str, settings: Mapping[str, str]) -> Interval | None:
    if settings.get(f"periodic_{axis}", "").lower() != "true":
        return None
    keys = [f"{end}_{axis}" for end in ("min", "max")]
    try:
        low, high = (read_number(key, settings.get(key, "?"), -1e100, 1e100) for key in keys)
    except SpecError:
        remedy = f"give {' and '.join(keys)} as numbers on #! SET lines"
        raise refusal(name, f"it is periodic, but its ends cannot be read; {remedy}.") from None
    return low, high
