"""Reads a system's mobility: given itself, or by diffusion coefficients, or by gamma and masses."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..mobility import MAX_DENSE
from ..physical import DIFFUSIVITY, MASS, Dimension, UnitSystem
from ..tables.table import Table
from .fields import POSITIVE, SpecError, quote, read_number
from .quantities import in_bare_numbers

AUTO = "auto"
# The settings that may differ by coordinate and carry a unit.
BY_COORDINATE = {"diffusion": DIFFUSIVITY, "mass": MASS}
# A mobility's numbers: one for all coordinates, one for each, or a matrix's, row after row.
Entries = tuple[float, ...]

_LIMITS = (1e-60, 1e60)
# A matrix may be this far from symmetric, beside its diagonal. A computed inverse often is.
_ASYMMETRY = 1e-6
# With a diagonal of ones, a smaller eigenvalue cannot be told from zero.
_SINGULAR = 1e-14
_NUMBER = re.compile(r"[\s,]*([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)")


@dataclass(frozen=True, repr=False)
class Unread:
    """Holds a value for each coordinate, which the shared readers would take for a table."""

    value: object


def read_mobility(
    given: Mapping[str, object], shape: tuple[int, ...], beta: float
) -> Entries | str | None:
    """The mobility's entries, or `AUTO`, or None if no setting gives one."""
    named = [name for name in ("mobility", "diffusion", "gamma", "mass") if given[name] is not None]
    if named in (["gamma"], ["mass"]):
        raise SpecError(named[0], "D = kT/(γm) needs both gamma and mass; give the other too.")
    if named == ["gamma", "mass"]:
        gamma = read_number("gamma", given["gamma"], *POSITIVE)
        return _entries("mass", 1 / (gamma * _with_unit("mass", given, shape)))
    if named[1:]:
        reason = f"it sets the mobility, as {named[0]} does; give only one of them."
        raise SpecError(named[1], reason)
    if named == ["diffusion"]:
        return _entries("diffusion", beta * _with_unit("diffusion", given, shape))
    if not named:
        return None
    value = given["mobility"]
    if isinstance(value, str) and value.strip().lower() == AUTO:
        return AUTO
    return _entries("mobility", _fitted("mobility", value, shape))


def _entries(field: str, array: Floats) -> Entries:
    diagonal, (low, high) = np.diag(array) if array.ndim == 2 else array, _LIMITS
    if not low <= diagonal.min() <= diagonal.max() <= high:
        raise SpecError(field, f"the mobility must lie from {low:g} to {high:g}; use other units.")
    return tuple(array.ravel().tolist())


def _with_unit(field: str, given: Mapping[str, object], shape: tuple[int, ...]) -> Floats:
    """A setting's values in the system's units. Text may end with one unit for all of them."""
    unread = given[field]
    assert isinstance(unread, Unread)
    value, unit = unread.value, ""
    if isinstance(value, Table) or callable(value):
        raise SpecError(field, "here it cannot vary with x; give a number for each coordinate.")
    if isinstance(value, str):
        end = 0
        while number := _NUMBER.match(value, end):
            end = number.end()
        if end:
            # The command line joins `2 nm^2/ps` with a comma.
            value, unit = value[:end], value[end:].replace(",", " ").strip()
    array = _fitted(field, value, shape)
    if unit:
        return array * _size_of(field, unit, BY_COORDINATE[field], given["units"])
    return array


def _size_of(field: str, unit: str, dimension: Dimension, units: object) -> float:
    """One of this unit, as a bare number."""
    settings: dict[str, object] = {field: f"1 {unit}"}
    if isinstance(units, UnitSystem):
        settings |= {"units": str(units), "temperature": units.temperature}
    try:
        return float(str(in_bare_numbers(settings, {field: dimension})[field]))
    except ValueError as error:
        if isinstance(error, SpecError):
            raise
        remedy = f"give numbers and then one unit, as in {dimension.example}"
        raise SpecError(field, f"{quote(unit)} is no unit; {remedy}.") from None


def _fitted(field: str, value: object, shape: tuple[int, ...]) -> Floats:
    """One positive number or one for each coordinate, as a vector; or a positive matrix."""
    array, size = _array(field, value), math.prod(shape)
    takes_matrix = field != "mass"
    if array.size > 1 and array.shape != (size,):
        # Text has no shape, so a matrix comes row after row.
        square = array.shape == (size, size) or (isinstance(value, str) and array.size == size**2)
        if square and takes_matrix:
            return _checked_matrix(field, array.reshape(size, size))
        try:
            array = np.broadcast_to(array, shape)
        except ValueError:
            forms = f"one number, or an array that broadcasts to x0's shape {shape}"
            if takes_matrix:
                forms += f", or a {size} × {size} matrix"
            raise SpecError(field, f"it has the shape {array.shape}; give {forms}.") from None
    if array.min() <= 0:
        raise SpecError(field, f"it must be positive, but it holds {array.min():g}.")
    return array.ravel()


def _array(field: str, value: object) -> Floats:
    try:
        array = np.asarray(re.findall(r"[^\s,\[\]]+", value) if isinstance(value, str) else value)
        if array.dtype.kind in "bc" or not array.size:
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        forms = "a positive number, or an array of them"
        if field == "mobility":
            forms = f"{AUTO}, {forms}"
        raise SpecError(field, f"{quote(value)} is not constant numbers; give {forms}.") from None
    if not np.isfinite(array).all():
        raise SpecError(field, "it holds NaN or infinity; each number must be finite.")
    return array


def _checked_matrix(field: str, matrix: Floats) -> Floats:
    diagonal = np.diag(matrix)
    if diagonal.min() <= 0:
        raise SpecError(field, f"it must be positive, but its diagonal holds {diagonal.min():g}.")
    if np.count_nonzero(matrix) == len(matrix):
        return diagonal
    if len(matrix) > MAX_DENSE:
        remedy = f"give its diagonal, or use the mobility {AUTO}"
        raise SpecError(field, f"a full matrix may have at most {MAX_DENSE} rows; {remedy}.")
    balanced = matrix / np.outer(np.sqrt(diagonal), np.sqrt(diagonal))
    gaps = np.abs(balanced - balanced.T)
    if gaps.max() > _ASYMMETRY:
        i, j = np.unravel_index(gaps.argmax(), gaps.shape)
        raise SpecError(
            field,
            f"it must be symmetric, but [{i}, {j}] is {matrix[i, j]:g} and [{j}, {i}] is "
            f"{matrix[j, i]:g}. Give the matrix itself, and not a factor of it.",
        )
    if not np.linalg.eigvalsh((balanced + balanced.T) / 2)[0] > _SINGULAR:
        reason = "it must be positive definite, but it has an eigenvalue that is zero or negative."
        raise SpecError(field, reason)
    return (matrix + matrix.T) / 2
