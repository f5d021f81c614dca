"""What PLUMED, GROMACS, Colvars and LAMMPS say about a table in its header."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...arrays import Floats
from ...landscape import Interval
from ...reading.fields import SpecError, quote, read_number
from ..table import refusal
from .labels import Label, read_label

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
_ENERGY = re.compile(r"(?i)energy|potential|pmf|kj|kcal|\bk_?b?t\b")
_XVG_LEGEND = re.compile(r'(?m)^@\s*s([0-9]{1,4})\s+legend\s+"([^"\n]*)')
_LAMMPS_TAG = re.compile(r"\bUNITS:\s*(\w{1,20})")
# The units of length and energy in each of LAMMPS's styles.
_LAMMPS_UNITS = {
    "real": ("Å", "kcal/mol"),
    "metal": ("Å", "eV"),
    "si": ("m", "J"),
    "cgs": ("cm", "erg"),
    "electron": ("bohr", "hartree"),
    "micro": ("µm", "fJ"),
    "nano": ("nm", "zJ"),
    "lj": ("reduced", "reduced"),
}
_DIHEDRAL_PARAMETERS = {"DEGREES", "RADIANS", "NOF", "CHECKU", "CHECKF"}
_OTHER_PARAMETERS = {"R", "RSQ", "BITMAP", "FP", "FPRIME", "EQ"}


@dataclass(frozen=True)
class Layout:
    """The columns of the coordinates and then of V, with what else the header declares."""

    columns: tuple[int, ...]
    remarks: list[str] = field(default_factory=list)
    periods: Sequence[Interval | None] = ()
    # The headings of all the columns, if it has any.
    labels: Sequence[Label] = ()


@dataclass(frozen=True)
class LammpsSection:
    """A table for LAMMPS's pair, bond, angle or dihedral style `table`."""

    keyword: str
    parameters: list[str]
    # By line number: an index, a distance or an angle, an energy, and usually a force.
    rows: dict[int, str]

    def layout(self, x: Sequence[float]) -> Layout:
        remark = f"It is the LAMMPS table {quote(self.keyword)}, whose energies alone are used."
        parameters, span = set(self.parameters), max(x) - min(x)
        # A dihedral's table need have no parameter but N. No other's x is negative or over 180°.
        full_turn = (min(x) < 0 or max(x) > 270) and 180 < span <= 360
        periods, angle = list[Interval | None](), ""
        if parameters & _DIHEDRAL_PARAMETERS or (full_turn and not parameters & _OTHER_PARAMETERS):
            angle, period = ("rad", 2 * math.pi) if "RADIANS" in parameters else ("deg", 360.0)
            periods = [(min(x), min(x) + period)]
        elif (min(x), max(x)) == (0, 180) and not parameters & {"R", "RSQ"}:
            angle = "deg"
        position = Label(unit=angle, source="LAMMPS's format for angles")
        return Layout((1, 2), [remark], periods, [Label(), position, Label()])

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


def with_lammps_units(labels: Sequence[Label], comments: Sequence[str]) -> list[Label]:
    """The labels of the coordinates and of V, with any units that the tag UNITS: supplies."""
    tag = _LAMMPS_TAG.search("\n".join(comments))
    if not (tag and tag[1].lower() in _LAMMPS_UNITS):
        return list(labels)
    length, energy = _LAMMPS_UNITS[tag[1].lower()]
    units = [*[length] * (len(labels) - 1), energy]
    return [
        label if label.unit else replace(label, unit=unit, source=f"the tag UNITS: {tag[1]}")
        for label, unit in zip(labels, units, strict=True)
    ]


def xvg_labels(comments: Sequence[str], width: int) -> list[Label]:
    """A label for each column of an .xvg, from its axes and legends. Other files get none."""
    if not any(comment.startswith("@") for comment in comments):
        return []
    texts, legends = _xvg_texts(comments), dict(_XVG_LEGEND.findall("\n".join(comments)))
    across, up = (read_label(texts.get(axis, "")) for axis in ("xaxis", "yaxis"))
    # The first column is x whatever it is called, and a single curve is the value.
    labels = [Label("x", "x", across.unit, across.sure, "the label of its axis")]
    for number in range(width - 1):
        label = read_label(legends.get(str(number), ""))
        if not len(legends) == width - 1 > 1:
            label = Label(unit=label.unit if label.has_familiar_unit else "")
        if up.unit and not label.has_familiar_unit:
            label = replace(label, unit=up.unit, sure=up.sure, source="the label of its axis")
        labels.append(label)
    return labels


def colvars_periods(name: str, comments: Sequence[str]) -> list[Interval | None]:
    """Each axis's period in a Colvars grid, whose header gives start, step, size and a flag."""
    lines = [comment.lstrip("#").split() for comment in comments]
    axes = next((n for n in range(1, len(lines)) if lines[-n - 1] == [str(n)]), 0)
    rows = lines[len(lines) - axes :]
    if not (rows and all(len(row) == 4 and row[3] in "01" for row in rows)):
        return []
    try:
        grids = [[float(cell) for cell in row] for row in rows]
    except ValueError:
        return []
    if name.lower().endswith((".grad", ".count", ".zgrad", ".zcount")):
        raise refusal(name, "it is Colvars's grid of gradients or counts; give the .pmf beside it.")
    if axes > 2:
        raise refusal(name, f"it is a surface in {axes} dimensions; project it on two.")
    return [(low, low + step * size) if closed else None for low, step, size, closed in grids]


def _xvg_texts(comments: Sequence[str]) -> dict[str, str]:
    return {key.lower(): text for key, text in _XVG_TEXT.findall("\n".join(comments))}


def check_xvg(name: str, comments: Sequence[str]) -> None:
    """Refuse an .xvg whose titles show that it holds no energy profile."""
    texts = _xvg_texts(comments)
    if read_label(label := texts.get("xaxis", "")).names_time:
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


def plumed_layout(name: str, comments: Sequence[str], width: int, symbol: str) -> Layout | None:
    """A PLUMED file's columns, from `#! FIELDS`, and its periods, from `#! SET`."""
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
    labels, value, remarks = list(map(read_label, fields)), len(axes), list[str]()
    if symbol == "D":
        value = next((n for n in range(value, width) if labels[n].names_diffusion), value)
    elif not (labels[value].names_energy or fields[value] == "projection"):
        advice = "check that it is a free energy, not a bias or a histogram"
        remarks = [f"V is the field {quote(fields[value])}; {advice}."]
    periods = [_plumed_period(name, axis, settings) for axis in axes]
    return Layout((*range(len(axes)), value), remarks, periods, labels)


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
