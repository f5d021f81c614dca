"""The unit of each column in the studies' tables."""

from collections.abc import Collection

from ..model import physical
from ..model.physical import UnitSystem

# A column that is not listed is a count, a share, or a distance between histograms.
_DIMENSIONS = {
    **dict.fromkeys(("h", "recommended_h", "time", "passage_time", "noise"), physical.TIME),
    **dict.fromkeys(("relaxation_rate", "decay_rate", "loss_rate", "gamma"), physical.RATE),
    "c0_bins_l2": physical.RATE,
    "effective_diffusion": physical.DIFFUSIVITY,
    "velocity": physical.VELOCITY,
    "mass": physical.MASS,
    "beta": physical.INVERSE_ENERGY,
}
# These are in the observable's own unit, over a time.
_COEFFICIENTS = ("c0", "c0_sampled", "integral_term", "startup_term", "error_over_h")


def column_units(columns: Collection[str], units: UnitSystem) -> dict[str, str]:
    """The unit of each of a table's columns that has one."""
    symbols = {}
    for column in columns:
        quantity = column.removesuffix("_low").removesuffix("_high")
        if quantity in _DIMENSIONS:
            symbols[column] = units.symbol(_DIMENSIONS[quantity])
        elif quantity in _COEFFICIENTS or (quantity == "accuracy" and "c0" in columns):
            symbols[column] = f"unit of φ/{units.time}"
        elif quantity == "observable_error":
            symbols[column] = "unit of φ"
    return symbols


def headings(symbols: dict[str, str]) -> dict[str, str]:
    """For each column with a unit, a heading such as "h (ps)"."""
    return {column: f"{column} ({symbol})" for column, symbol in symbols.items()}
