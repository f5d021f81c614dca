"""The unit of each column in the studies' tables."""

from ..model import physical
from ..model.physical import UnitSystem

# A column that is not here is a count, a share, or a distance between histograms.
_DIMENSIONS = {
    **dict.fromkeys(("h", "time", "passage_time", "noise"), physical.TIME),
    **dict.fromkeys(("relaxation_rate", "decay_rate", "loss_rate", "gamma"), physical.RATE),
    "c0_bins_l2": physical.RATE,
    "effective_diffusion": physical.DIFFUSIVITY,
    "velocity": physical.VELOCITY,
    "mass": physical.MASS,
    "beta": physical.INVERSE_ENERGY,
}
# These are in the observable's own unit, over a time.
_COEFFICIENTS = ("c0", "c0_sampled", "integral_term", "startup_term", "error_over_h")


def heading_of(column: str, units: UnitSystem) -> str:
    """The column's name, followed by its unit if it has one, as in "h (ps)"."""
    quantity = column.removesuffix("_low").removesuffix("_high")
    if quantity in _DIMENSIONS:
        return f"{column} ({units.symbol(_DIMENSIONS[quantity])})"
    if quantity in _COEFFICIENTS:
        return f"{column} (unit of φ/{units.time})"
    return f"{column} (unit of φ)" if quantity == "observable_error" else column
