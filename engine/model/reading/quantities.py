"""Converts quantities such as "20 fs" to bare numbers in a problem's units.

pint knows the units. It takes half a second to load, so that waits until a unit is met. It is
given only a unit's name, never a number or any arithmetic.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from ..physical import DIFFUSIVITY, ENERGY, LENGTH, TIME, Dimension, UnitSystem
from ..tables.table import Table
from .fields import MAX_TEXT_LENGTH, POSITIVE, SpecError, quote, read_number

_DEFAULT_TIME_UNIT, _THERMAL_UNIT = "ps", "kT"
_NAME = r"(?:[^\W\d_⁰¹²³⁴⁵⁶⁷⁸⁹]|[°_]){1,24}"
_FACTOR = rf"{_NAME}(?:(?:\^|\*\*| \*\* )?-?[1-4]|⁻?[¹²³⁴])?"
_UNIT = rf"(?:1? ?/ ?)?{_FACTOR}(?:(?: ?[*/·] ?| ){_FACTOR}){{0,5}}"
# The command line joins `--h 20 fs` with a comma.
_QUANTITY = re.compile(
    rf"(?<![^\s,:])([-+]?(?>[0-9]+\.?[0-9]*|\.[0-9]+)(?>[eE][-+]?[0-9]{{1,3}})?+)[ ,]?({_UNIT})"
    r"(?=\s*(?:,|$)| [-+.0-9])"
)
# These begin arithmetic, as in 2pi, and not a unit.
_ARITHMETIC = re.compile(r"(?i)1? ?/? ?(pi|π|e|x|y|sqrt|exp|ln|log|sin|cos|tan)(?![a-z])")
_TEMPERATURE_RANGE = (1e-6, 1e9)


def in_bare_numbers(
    settings: Mapping[str, object], dimensions: Mapping[str, Dimension]
) -> dict[str, object]:
    """The settings with every quantity converted, and with `units` as a `UnitSystem` or None.

    `dimensions` has that of each setting that may carry a unit. A temperature stays, as the
    thermal energy that it stands for.
    """
    values = dict(settings)
    carrying = [name for name in dimensions if _has_unit(name, values)]
    asked = [name for name in ("units", "temperature", *carrying) if values.get(name) is not None]
    if not asked:
        return values
    table = values.get("potential")
    system = _read_system(
        values.get("units"), table if isinstance(table, Table) else None, asked[0]
    )
    if (temperature := values.get("temperature")) is not None:
        system = _at_temperature(system, temperature)
        values["temperature"] = system.converted("temperature", 1, system.thermal_energy, ENERGY)
    for name in carrying:
        values[name] = _converted(system, name, values[name], dimensions[name])
    if isinstance(table := values.get("diffusion"), Table) and any(table.units):
        x, rows = (
            np.multiply(
                column,
                system.converted("diffusion", 1, _quantity("diffusion", unit), kind) if unit else 1,
            )
            for column, unit, kind in zip(
                (table.x, table.v), table.units, (LENGTH, DIFFUSIVITY), strict=True
            )
        )
        values["diffusion"] = Table.of(table.name, x, rows, remarks=table.remarks)
    return values | {"units": system.printed}


@dataclass(frozen=True)
class _System:
    """A system of units as pint's quantities. An energy in kT has none until T is known."""

    printed: UnitSystem
    length: Any
    energy: Any
    time: Any
    thermal_energy: Any = None

    def converted(self, field: str, number: float, unit: Any, dimension: Dimension) -> float:
        lengths, energies, times = dimension.powers
        if energies and self.energy is None:
            raise SpecError(field, "energies are in kT, so it needs a temperature; give one.")
        target = self.length**lengths * (self.energy or 1) ** energies * self.time**times
        if not (ratio := (unit / target).to_base_units()).dimensionless:
            raise SpecError(
                field,
                f"its unit is of the wrong dimension; expected {dimension.name}, such as "
                f"{dimension.example}, which converts to {self.printed.symbol(dimension)}.",
            )
        # Rounded, so that 20 fs is 0.02 ps and not its neighbour.
        return float(f"{number * ratio.magnitude:.14g}")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _unit(field: str, text: str) -> Any:
    if re.fullmatch(_UNIT, text := text.strip()):
        spelt = re.sub(r"(?<=[^\W\d])(-?[1-4])", r"^\1", re.sub(r"^1? ?/", "1/", text))
        # To pint, A is the ampere.
        spelt = (
            re.sub(r"\b(A|Ang|Angstroms?)\b", "Å", spelt).replace("°C", "degC").replace("°", "deg")
        )
        try:
            return _registry().parse_units(spelt)
        except (AttributeError, ValueError, TypeError):
            pass
    raise SpecError(field, f"{quote(text)} is no known unit; write one such as nm, fs or kJ/mol.")


def _quantity(field: str, text: str) -> Any:
    """One of this unit. A mole is a count, so kJ/mol is an energy and g/mol is a mass."""
    registry = _registry()
    one = registry.Quantity(1.0, _unit(field, text)).to_base_units()
    return one * registry.Quantity(1.0, "avogadro_constant") ** one.dimensionality["[substance]"]


def is_quantity(text: str, parameters: Iterable[str]) -> bool:
    """Whether it is a number with a unit, and not a formula such as 2 x^2 or 2 a."""
    found = _QUANTITY.fullmatch(text.strip()[:MAX_TEXT_LENGTH])
    words = set(re.findall(_NAME, found[2])) if found else {"x"}
    return not words & {"x", "pi", *parameters}


def _has_unit(name: str, settings: Mapping[str, object]) -> bool:
    value = settings.get(name)
    if isinstance(value, Table):
        return bool(value.units[1])
    if value is None or callable(value) or isinstance(value, np.ndarray):
        return False
    if name == "diffusion":
        text = value if isinstance(value, str) else str(value)[:99]
        return is_quantity(text, re.findall(r"\w+", str(settings.get("param") or "")))
    return any(not _ARITHMETIC.match(found[2]) for found in _QUANTITY.finditer(_text_of(value)))


def _text_of(value: object) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return text[:MAX_TEXT_LENGTH].replace("−", "-").strip()


def _converted(system: _System, field: str, value: object, dimension: Dimension) -> object:
    """Text with each quantity replaced by its number. In "0,2 nm" the unit serves for both."""
    if isinstance(value, Table):
        return value
    text = _text_of(value)
    found = [each for each in _QUANTITY.finditer(text) if not _ARITHMETIC.match(each[2])]
    if len(found) == 1 and found[0].end() == len(text):
        kind, colon, items = text[: found[0].start(2)].rpartition(":")
        numbers = [read_number(field, n, -1e100, 1e100) for n in items.replace(",", " ").split()]
        unit = _quantity(field, found[0][2])
        return (
            kind
            + colon
            + ",".join(repr(system.converted(field, n, unit, dimension)) for n in numbers)
        )
    for each in reversed(found):
        number = system.converted(field, float(each[1]), _quantity(field, each[2]), dimension)
        text = f"{text[: each.start()]}{number!r}{text[each.end() :]}"
    return text


def _read_system(value: object, table: Table | None, wanted_by: str) -> _System:
    header = table.units if table else ("", "")
    if value is None and not all(header):
        needs = "an energy unit" if wanted_by == "temperature" else "the problem's own units"
        raise SpecError(wanted_by, f"it needs {needs}; give units too, such as nm,kJ/mol.")
    names = [name.strip() for name in _text_of(value or header).split(",")]
    if len(names) not in (2, 3):
        raise SpecError("units", "write them as LENGTH,ENERGY or LENGTH,ENERGY,TIME: nm,kJ/mol,ps.")
    names, units = [*names, _DEFAULT_TIME_UNIT][:3], list[Any]()
    for name, dimension, usual in zip(names, (LENGTH, ENERGY, TIME), ("m", "J", "s"), strict=True):
        units.append(
            unit := None if _is_thermal(name) and usual == "J" else _quantity("units", name)
        )
        # A torsion's coordinate is an angle.
        if unit is not None and not (unit.check(usual) or (usual == "m" and unit.dimensionless)):
            raise SpecError("units", f"{quote(name)} is not {dimension.name}; write nm,kJ/mol,ps.")
    for name, unit, stated in zip(names, units, header, strict=False):
        if stated and not _is_same(name, unit, stated):
            reason = f"the table's header says {quote(stated)}, and these say {quote(name)}"
            raise SpecError("units", f"{reason}; correct one of them.")
    symbols = [
        _THERMAL_UNIT if unit is None else f"{_unit('units', name):~P}"
        for name, unit in zip(names, units, strict=True)
    ]
    return _System(UnitSystem(symbols[0], symbols[1], symbols[2]), *units)


def _is_thermal(name: str) -> bool:
    return bool(re.fullmatch(r"k_?[bB]? ?T", name))


def _is_same(name: str, unit: Any, stated: str) -> bool:
    """Whether a header agrees with a unit. One that names no known unit says nothing."""
    if unit is None or _is_thermal(stated):
        return _is_thermal(name) == _is_thermal(stated)
    try:
        ratio = (unit / _quantity("units", stated)).to_base_units()
    except SpecError:
        return True
    return not ratio.dimensionless or abs(ratio.magnitude - 1) < 1e-9


def _at_temperature(system: _System, value: object) -> _System:
    registry, text = _registry(), _text_of(value)
    if found := _QUANTITY.fullmatch(text):
        given = registry.Quantity(float(found[1]), _unit("temperature", found[2]))
        if not given.check("K"):
            reason = "its unit is of the wrong dimension; expected a temperature, such as 300 K."
            raise SpecError("temperature", reason)
        value = given.to("K").magnitude
    kelvin = read_number(
        "temperature", read_number("temperature", value, *POSITIVE), *_TEMPERATURE_RANGE
    )
    thermal = registry.Quantity(kelvin, "K") * registry.Quantity(1.0, "boltzmann_constant")
    return replace(
        system,
        printed=replace(system.printed, temperature=kelvin),
        energy=thermal if system.energy is None else system.energy,
        thermal_energy=thermal,
    )
