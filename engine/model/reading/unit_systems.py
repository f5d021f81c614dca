"""A problem's units of length, energy and time, and conversion into them.

pint knows the size of each named unit. It takes half a second to load, so that waits until a unit
is met.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

from ..physical import DIFFUSIVITY, ENERGY, LENGTH, TIME, Dimension, UnitSystem
from ..rounding import round_significant
from .fields import SpecError, quote
from .unit_text import THERMAL_UNIT, WrittenUnit, read_unit

_DEFAULT_TIME_UNIT = "ps"
# By dimension: the units that it may be a multiple of. A torsion's coordinate is an angle.
_SI = {
    LENGTH: ("m", "rad"),
    ENERGY: ("J",),
    TIME: ("s",),
    DIFFUSIVITY: ("m^2/s", "rad^2/s"),
}
# Nothing that is simulated is measured in a unit further than this from the SI's.
_SIZE_RANGE = (1e-60, 1e60)


@dataclass(frozen=True)
class System:
    """A system of units as pint's quantities. An energy in kT has none until T is known."""

    printed: UnitSystem
    length: Any
    energy: Any
    time: Any
    thermal_energy: Any = None

    @classmethod
    def named(cls, names: Sequence[str]) -> Self:
        """From the units of length, of energy and perhaps of time."""
        if len(names) not in (2, 3):
            form = "LENGTH,ENERGY or LENGTH,ENERGY,TIME: nm,kJ/mol,ps"
            raise SpecError("units", f"write them as {form}.")
        symbols, sizes = list[str](), list[Any]()
        names = [*names, _DEFAULT_TIME_UNIT]
        for name, dimension in zip(names, (LENGTH, ENERGY, TIME), strict=False):
            unit = known_unit("units", name)
            if unit.factor != 1 or not measures(unit, dimension):
                fault = f"{quote(name)} is not {dimension.name}"
                raise SpecError("units", f"{fault}; write nm,kJ/mol,ps.")
            symbols.append(symbol_of(unit))
            sizes.append(None if unit.thermal else _size(unit))
        return cls(UnitSystem(symbols[0], symbols[1], symbols[2]), *sizes)

    def at_temperature(self, kelvin: float) -> Self:
        registry = _registry()
        thermal = registry.Quantity(kelvin, "K") * registry.Quantity(1.0, "boltzmann_constant")
        return replace(
            self,
            printed=replace(self.printed, temperature=kelvin),
            energy=thermal if self.energy is None else self.energy,
            thermal_energy=thermal,
        )

    @property
    def kt(self) -> float:
        """The thermal energy at its temperature, in its unit of energy."""
        return _rounded((self.thermal_energy / self.energy).to_base_units().magnitude)

    def converted(self, field: str, number: float, text: str, dimension: Dimension) -> float:
        """So many of the unit `text`, in this system's unit of that dimension."""
        unit, (lengths, energies, times) = known_unit(field, text), dimension.powers
        if energies and self.energy is None:
            raise SpecError(field, "energies are in kT, so it needs a temperature; give one.")
        size = self.thermal_energy if unit.thermal else _size(unit)
        if size is None:
            raise SpecError(field, "it is in kT, so it needs a temperature; give one.")
        target = self.length**lengths * (self.energy or 1) ** energies * self.time**times
        if not (ratio := (size / target).to_base_units()).dimensionless:
            raise SpecError(
                field,
                f"its unit is of the wrong dimension; expected {dimension.name}, such as "
                f"{dimension.example}, which converts to {self.printed.symbol(dimension)}.",
            )
        return _rounded(number * unit.factor * ratio.magnitude)


def known_unit(field: str, text: str) -> WrittenUnit:
    if not (unit := find_unit(text)):
        fault = f"{quote(text.strip())} is no known unit"
        raise SpecError(field, f"{fault}; write one such as nm, fs or kJ/mol.")
    return unit


def find_unit(text: str) -> WrittenUnit | None:
    """The unit, if it can be read and all its names are known."""
    unit = read_unit(text)
    if unit is None or unit.thermal:
        return unit
    if THERMAL_UNIT in dict(unit.powers):
        return None
    try:
        size = _size(unit).magnitude
    # pint's own errors derive from these.
    except (AttributeError, ValueError, TypeError, ArithmeticError):
        return None
    return unit if _SIZE_RANGE[0] < abs(size) < _SIZE_RANGE[1] else None


def measures(unit: WrittenUnit, dimension: Dimension) -> bool:
    """Whether a known unit is one of a length, an energy, a time or a diffusion coefficient."""
    if unit.familiar:
        return unit.measures(dimension)
    return any(_alike(unit, known_unit("units", usual)) for usual in _SI[dimension])


def ratio_of(unit: WrittenUnit, other: WrittenUnit) -> float:
    """How many of the other make one unit, factors and all. NaN if they measure unlike things."""
    if unit.thermal or other.thermal:
        return unit.factor / other.factor if unit.thermal == other.thermal else math.nan
    if not _alike(unit, other):
        return math.nan
    ratio = (_size(unit) / _size(other)).to_base_units().magnitude
    return _rounded(ratio * unit.factor / other.factor)


def in_kelvin(number: float, text: str) -> float:
    unit = known_unit("temperature", text)
    if unit.thermal or unit.factor != 1 or not _pint_unit(unit).is_compatible_with("K"):
        reason = "its unit is of the wrong dimension; expected a temperature, such as 300 K."
        raise SpecError("temperature", reason)
    return float(_registry().Quantity(number, _pint_unit(unit)).to("K").magnitude)


def symbol_of(unit: WrittenUnit) -> str:
    """Such as kJ/mol, without any factor."""
    return THERMAL_UNIT if unit.thermal else f"{_pint_unit(unit):~P}"


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _pint_unit(unit: WrittenUnit) -> Any:
    """Built from single names, so that pint parses nothing."""
    registry = _registry()
    powers = {registry.get_name(name): power for name, power in unit.powers}
    if len(powers) < len(unit.powers) or not all(re.fullmatch(r"\w+", name) for name in powers):
        raise ValueError
    return registry.Unit(registry.UnitsContainer(powers))


def _size(unit: WrittenUnit) -> Any:
    """One of it, less its factor. A mole is a count, so kJ/mol is an energy and g/mol a mass."""
    registry = _registry()
    one = registry.Quantity(1.0, _pint_unit(unit)).to_base_units()
    return one * registry.Quantity(1.0, "avogadro_constant") ** one.dimensionality["[substance]"]


def _alike(unit: WrittenUnit, other: WrittenUnit) -> bool:
    return bool(_size(unit).dimensionality == _size(other).dimensionality)


def _rounded(number: float) -> float:
    """So that 20 fs is 0.02 ps, and not its neighbour."""
    return round_significant(number, 14)
