"""Settles the unit of each of a table's columns, converts its rows, and says what was read.

A table of V sets the problem's scales, so it must be in the problem's units, but for a factor such
as 10⁻³. A table of D is converted from any unit.
"""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..caveats import Caveat
from ..physical import DIFFUSIVITY, ENERGY, LENGTH, Dimension, UnitSystem
from ..tables.table import AXIS_NAMES, Column, Table
from .fields import SpecError, quote
from .unit_systems import find_unit, known_unit, measures, ratio_of, symbol_of
from .unit_text import THERMAL_UNIT, WrittenUnit, read_unit

# What people write for numbers that have no physical unit.
_REDUCED = re.compile(
    r"(?i)(reduced|lj|arb\S*|a\.? ?u\.?|sigma|σ|eps(ilon)?|[εϵ]|[a-z]_?0)( units?)?"
)
_UNSTATED = "the problem's unit, as the table states none"


class _Taken(NamedTuple):
    """The unit that a column is taken to be in, if it has one."""

    unit: str
    # Words that say where that came from; and a sentence, if it may be wrong.
    origin: str
    doubt: str = ""
    # It is so many of the problem's unit.
    scale: float = 1.0


def stated_system(potential: object) -> list[str]:
    """The units of length and energy that a table of V states beyond doubt, or else nothing."""
    if not (isinstance(potential, Table) and potential.columns):
        return []
    names = []
    for column, dimension in ((potential.columns[0], LENGTH), (potential.columns[-1], ENERGY)):
        units = _understood(column, dimension)
        if not (column.sure and len(column.units) == len(units) == 1):
            return []
        names.append(symbol_of(*units.values()))
    return names


def needs_units(diffusion: Table, potential: object) -> bool:
    """Whether a table of D must be converted: it states D's unit, or x's and V's table another."""
    if not diffusion.columns:
        return False
    x, *_, value = diffusion.columns
    if value.sure and _understood(value, DIFFUSIVITY):
        return True
    if not (isinstance(potential, Table) and potential.columns and x.sure):
        return False
    ours, theirs = (_understood(each, LENGTH).values() for each in (x, potential.columns[0]))
    return bool(ours and theirs) and not set(ours) & set(theirs)


def check_distinct_columns(potential: Table | None, diffusion: Table) -> None:
    """Refuse a file that is given for both V and D, if one column was read as both."""
    if not (potential and potential.columns and diffusion.columns):
        return
    ours, theirs = diffusion.columns[-1], potential.columns[-1]
    if (diffusion.name, ours.number) != (potential.name, theirs.number):
        return
    energies = np.divide(potential.v, theirs.scale)
    if len(diffusion.v) == len(energies) and np.allclose(
        diffusion.v, energies * ours.scale, 1e-9, 0
    ):
        fault = f"{diffusion.name}: column {ours.number} would be both V and D"
        raise SpecError("diffusion", f"{fault}; head the columns x, V and D.")


def converted_potential(table: Table, units: UnitSystem | None) -> Table:
    return table.rescaled([taken.scale for taken in _of_potential(table, units)])


def converted_diffusion(table: Table, units: UnitSystem | None, supplied: str) -> Table:
    return table.rescaled([taken.scale for taken in _of_diffusion(table, units, supplied)])


def describe_potential(
    table: Table, units: UnitSystem | None, true_rows: np.ndarray, beta: float
) -> list[str]:
    """Notes on its columns, their units and its range. `true_rows` are those that mark no gap."""
    taken, v = _of_potential(table, units), np.array(table.v)[true_rows]
    stated = taken[-1].unit if taken else ""
    energy = units.energy if units else stated
    rise = beta * (float(v.max()) - float(v.min()))
    extent = f"V spans {rise:.3g} kT"
    notes = []
    if not ((unit := read_unit(energy)) and unit.thermal):
        extent += f", with kT = {f'{1 / beta:.4g} {energy}'.strip()}"
    elif not math.isclose(beta / unit.factor, 1, rel_tol=1e-3):
        notes.append(
            Caveat(
                f"{table.name}: V is in {THERMAL_UNIT}, but the thermal energy is set to "
                f"{1 / beta:.4g} of that unit. At the table's own temperature it is 1."
            )
        )
    return [*_described(table, "V", taken, units, extent), *notes]


def describe_diffusion(table: Table, units: UnitSystem | None, supplied: str) -> list[str]:
    """Notes on its columns, their units and its range, once it is in the problem's units."""
    unit = units.symbol(DIFFUSIVITY) if units else ""
    extent = f"D runs from {min(table.v):.4g} to {max(table.v):.4g} {unit}".strip()
    return _described(table, "D", _of_diffusion(table, units, supplied), units, extent)


def _described(
    table: Table, symbol: str, taken: Sequence[_Taken], units: UnitSystem | None, extent: str
) -> list[str]:
    symbols, sentences = [*AXIS_NAMES[: table.axes], symbol], []
    for name, column, each in zip(symbols, table.columns, taken, strict=False):
        heading = f" ({quote(column.heading)})" if column.heading not in ("", name) else ""
        unit = f"in {each.unit} ({each.origin})" if each.unit else "with no unit"
        sentences.append(f"{name} is column {column.number}{heading}, {unit}")
    length = f" {units.length}" if units else ""
    ranges = [
        f"{name} = {row.min():.4g} to {row.max():.4g}{length}"
        for name, row in zip(AXIS_NAMES, table.coordinates, strict=False)
    ]
    columns = f"{'; '.join(sentences)}. " if sentences else ""
    return [
        f"{table.name}: {columns}Over {' and '.join(ranges)}, {extent}.",
        *(
            Caveat(f"{table.name}: {name} {each.doubt}")
            for name, each in zip(symbols, taken, strict=False)
            if each.doubt
        ),
    ]


def _of_potential(table: Table, units: UnitSystem | None) -> list[_Taken]:
    dimensions = [*[LENGTH] * table.axes, ENERGY]
    return [
        _matched(table, column, dimension, units) if units else _as_it_stands(column, dimension)
        for column, dimension in zip(table.columns, dimensions, strict=False)
    ]


def _of_diffusion(table: Table, units: UnitSystem | None, supplied: str) -> list[_Taken]:
    if table.y:
        raise SpecError("diffusion", f"{table.name} is a surface; give x and D alone.")
    if not table.columns:
        return []
    x, value = table.columns
    if not units:
        taken = _as_it_stands(value, DIFFUSIVITY)
        if _understood(value, DIFFUSIVITY):
            doubt = f"{_seems(value)}, and is used as it stands. Give units to have it converted."
            taken = taken._replace(doubt=doubt)
        return [_as_it_stands(x, LENGTH), taken]
    if supplied:
        taken = _supplied(table, value, supplied, units)
    else:
        taken = _to_convert(table, value, DIFFUSIVITY, units)
    return [_to_convert(table, x, LENGTH, units), taken]


def _as_it_stands(column: Column, dimension: Dimension) -> _Taken:
    """A column's unit in a problem that has no units, where nothing is converted."""
    if understood := _understood(column, dimension):
        return _Taken(" or ".join(understood), f"from {column.source}")
    if all(map(_REDUCED.fullmatch, column.units)):
        return _Taken("", "")
    return _Taken("", "", f"{_not_understood(column, dimension)}. It is used as it stands.")


def _matched(table: Table, column: Column, dimension: Dimension, units: UnitSystem) -> _Taken:
    """A column's unit in a table of V, which must be the problem's but for a stated factor."""
    own, understood = units.symbol(dimension), _understood(column, dimension)
    if not column.units:
        return _Taken(own, _UNSTATED)
    wanted = known_unit("units", own)
    scales = {text: ratio_of(unit, wanted) for text, unit in understood.items()}
    for text, scale in scales.items():
        if scale == 1 or math.isclose(scale, understood[text].factor):
            return _stated(column, text, scale)
    # A surface may have an angle beside a distance, and the problem has one unit for both.
    unlike_y = table.y and column is table.columns[1] and any(map(math.isnan, scales.values()))
    if column.sure and any(map(_is_a_unit, column.units)) and not unlike_y:
        stated = quote(" or ".join(column.units))
        reason = f"{table.name}: the table's header says {stated}, and these say {quote(own)}"
        remedy = "correct one of them" if understood else f"convert that column to {own}"
        raise SpecError("units", f"{reason}; {remedy}.")
    fault = _seems(column) if understood else _not_understood(column, dimension)
    return _Taken(own, "the problem's unit", f"{fault}. It is taken to be in {own}; check that.")


def _to_convert(table: Table, column: Column, dimension: Dimension, units: UnitSystem) -> _Taken:
    """A column's unit in a table of D, from which it is converted."""
    own, is_d = units.symbol(dimension), dimension == DIFFUSIVITY
    remedy = "give diffusion_units" if is_d else "correct the header"
    if not column.units:
        doubt = f"has no stated unit, and is taken to be in {own}. To be sure, {remedy}."
        return _Taken(own, _UNSTATED, doubt if is_d else "")
    scales = {
        text: scale
        for text, unit in _understood(column, dimension).items()
        if not math.isnan(scale := ratio_of(unit, known_unit("units", own)))
    }
    if len(scales) == 1:
        return _stated(column, *scales.popitem())
    fault = (
        _seems(column) if scales else _not_understood(column, dimension, f" that goes with {own}")
    )
    if column.sure and (is_d or any(map(_is_a_unit, column.units))):
        raise SpecError("diffusion", f"{table.name}: {'D' if is_d else 'x'} {fault}; {remedy}.")
    return _Taken(own, "the problem's unit", f"{fault}. It is taken to be in {own}; else {remedy}.")


def _supplied(table: Table, column: Column, text: str, units: UnitSystem) -> _Taken:
    unit, own = known_unit("diffusion_units", text), units.symbol(DIFFUSIVITY)
    stated = _understood(column, DIFFUSIVITY).values()
    disagrees = stated and not any(math.isclose(ratio_of(each, unit), 1) for each in stated)
    if column.sure and (disagrees or (not stated and any(map(_is_a_unit, column.units)))):
        reason = f"the table's header says {quote(column.units[0])}, and this says {quote(text)}"
        raise SpecError("diffusion_units", f"{table.name}: {reason}; correct one of them.")
    if math.isnan(scale := ratio_of(unit, known_unit("units", own))):
        raise SpecError("diffusion_units", f"{quote(text)} does not convert to {own}; correct it.")
    return _Taken(text, "from the setting diffusion_units", scale=scale)


def _stated(column: Column, text: str, scale: float) -> _Taken:
    doubt = f"{_seems(column)}, and is converted from that; check the range in its note."
    changes_nothing = scale == 1 and known_unit("units", text).factor == 1
    if column.sure or changes_nothing:
        doubt = ""
    return _Taken(text, f"from {column.source}", doubt, scale)


def _understood(column: Column, dimension: Dimension) -> dict[str, WrittenUnit]:
    """Those of its units that are of this dimension, by their text."""
    units = {text: _unit_in(text) for text in column.units}
    return {text: unit for text, unit in units.items() if unit and measures(unit, dimension)}


def _unit_in(text: str) -> WrittenUnit | None:
    """The unit that a header means, if any. pint would take au and sigma for units."""
    if (unit := read_unit(text)) is None or _REDUCED.fullmatch(text):
        return None
    return unit if unit.familiar else find_unit(text)


def _is_a_unit(text: str) -> bool:
    return _unit_in(text) is not None


def _seems(column: Column) -> str:
    return f"seems to be in {' or '.join(column.units)}, by {column.source}"


def _not_understood(column: Column, dimension: Dimension, more: str = "") -> str:
    example = dimension.example.partition(" ")[2]
    return (
        f"has the unit {quote(column.units[0])} by {column.source}, which is not understood as "
        f"{dimension.name}{more or f', such as {example}'}"
    )
