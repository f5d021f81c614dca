"""Converts the settings' quantities, such as "20 fs", to bare numbers in a problem's units."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from ..physical import DIFFUSIVITY, Dimension, UnitSystem
from ..tables.table import Table, table_in
from .fields import MAX_TEXT_LENGTH, POSITIVE, SpecError, quote, read_number
from .table_units import converted_diffusion, converted_potential, needs_units, stated_system
from .unit_systems import System, in_kelvin, known_unit, measures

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
    for name in ("potential", "diffusion"):
        if table := table_in(name, values.get(name)):
            values[name] = table
    carrying = [name for name in dimensions if _has_unit(name, values)]
    if supplied := _diffusion_units(values):
        carrying.append("diffusion_units")
    asked = [name for name in ("units", "temperature", *carrying) if values.get(name) is not None]
    if not asked:
        return _with_converted_tables(values, None, supplied)
    system = _read_system(values.get("units"), values.get("potential"), asked[0])
    if (temperature := values.get("temperature")) is not None:
        system = system.at_temperature(_read_temperature(temperature))
        values["temperature"] = system.kt
    for name in (name for name in carrying if name in dimensions):
        values[name] = _converted(system, name, values[name], dimensions[name])
    return _with_converted_tables(values, system.printed, supplied) | {"units": system.printed}


def _with_converted_tables(
    values: dict[str, object], units: UnitSystem | None, diffusion_units: str
) -> dict[str, object]:
    """With no units, a table that a page had converted gets its file's numbers again."""
    if isinstance(table := values.get("potential"), Table):
        values["potential"] = converted_potential(table, units)
    if isinstance(table := values.get("diffusion"), Table):
        values["diffusion"] = converted_diffusion(table, units, diffusion_units)
    return values


def is_quantity(text: str, parameters: Iterable[str]) -> bool:
    """Whether it is a number with a unit, and not a formula such as 2 x^2 or 2 a."""
    if not (quantity := _QUANTITY.fullmatch(text.strip()[:MAX_TEXT_LENGTH])):
        return False
    return not set(re.findall(_NAME, quantity[2])) & {"x", "pi", *parameters}


def _has_unit(name: str, settings: Mapping[str, object]) -> bool:
    value = settings.get(name)
    if isinstance(value, Table):
        return needs_units(value, settings.get("potential"))
    if value is None or callable(value) or isinstance(value, np.ndarray):
        return False
    if name == "diffusion":
        text = value if isinstance(value, str) else str(value)[:99]
        return is_quantity(text, re.findall(r"\w+", str(settings.get("param") or "")))
    return any(not _ARITHMETIC.match(each[2]) for each in _QUANTITY.finditer(_text_of(value)))


def _text_of(value: object) -> str:
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    return text[:MAX_TEXT_LENGTH].replace("−", "-").strip()


def _converted(system: System, field: str, value: object, dimension: Dimension) -> object:
    """Text with each quantity replaced by its number. In "0,2 nm" the unit serves for both."""
    if isinstance(value, Table):
        return value
    text = _text_of(value)
    quantities = [each for each in _QUANTITY.finditer(text) if not _ARITHMETIC.match(each[2])]
    if len(quantities) == 1 and quantities[0].end() == len(text):
        kind, colon, items = text[: quantities[0].start(2)].rpartition(":")
        numbers = [read_number(field, n, -1e100, 1e100) for n in items.replace(",", " ").split()]
        unit = quantities[0][2]
        return (
            kind
            + colon
            + ",".join(repr(system.converted(field, n, unit, dimension)) for n in numbers)
        )
    for each in reversed(quantities):
        number = system.converted(field, float(each[1]), each[2], dimension)
        text = f"{text[: each.start()]}{number!r}{text[each.end() :]}"
    return text


def _diffusion_units(settings: Mapping[str, object]) -> str:
    """The unit that is supplied for a table of D, if any is."""
    if (value := settings.get("diffusion_units")) is None:
        return ""
    if not (isinstance(settings.get("diffusion"), Table) or settings.get("diffusion_table")):
        remedy = f"write a number's unit after it, as in {DIFFUSIVITY.example}"
        raise SpecError("diffusion_units", f"it is for a table of D, and there is none; {remedy}.")
    if not measures(known_unit("diffusion_units", text := _text_of(value)), DIFFUSIVITY):
        fault = f"{quote(text)} is not {DIFFUSIVITY.name}"
        raise SpecError("diffusion_units", f"{fault}; write one such as cm^2/s.")
    return text


def _read_system(value: object, potential: object, wanted_by: str) -> System:
    if value is not None:
        return System.named(_text_of(value).split(","))
    if names := stated_system(potential):
        return System.named(names)
    needs = "an energy unit" if wanted_by == "temperature" else "the problem's own units"
    if isinstance(potential, Table):
        needs += f", and {potential.name} does not state those of both x and V beyond doubt"
    raise SpecError(wanted_by, f"it needs {needs}; give units too, such as nm,kJ/mol.")


def _read_temperature(value: object) -> float:
    """In kelvin."""
    if quantity := _QUANTITY.fullmatch(_text_of(value)):
        value = in_kelvin(float(quantity[1]), quantity[2])
    kelvin = read_number("temperature", value, *POSITIVE)
    return read_number("temperature", kelvin, *_TEMPERATURE_RANGE)
