"""Numbers as they are written on the page."""

import math
import re
from typing import SupportsFloat

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.analysis.fits import Sweep

MEASURES = {"l2": "L2", "kl": "KL"}

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float, digits: int = 2) -> str:
    """Such as 0.35 or 2.0×10⁻⁴."""
    if not math.isfinite(value):
        return "unknown"
    rounded = f"{value:.{digits - 1}e}"
    mantissa, exponent = rounded.split("e")
    power = int(exponent)
    if -2 <= power <= 3:
        text = f"{float(rounded):.{max(0, digits - 1 - power)}f}" if value else "0"
    else:
        text = f"{mantissa}×10{str(power).translate(_SUPERSCRIPTS)}"
    return text.replace("-", "−")


def percent(share: SupportsFloat) -> str:
    return f"{number(100 * float(share))}%"


def clock_time(time: float) -> str:
    """A time in full if four digits hold it, such as 10.24, and otherwise rounded to three."""
    return f"{time:g}" if f"{time:.4g}" == f"{time:.9g}" else f"{float(f'{time:.3g}'):g}"


def shortened(text: str) -> str:
    """Round each full-precision float in the text to four digits. Nobody types such numbers."""
    return re.sub(r"\d+\.\d{14,}(e-?\d+)?", lambda match: f"{float(match[0]):.4g}", text)


def interval(estimate: Estimate) -> str:
    """One value with its interval, or only a bound on its size if that includes zero."""
    value, low, high = float(estimate.value), float(estimate.low), float(estimate.high)
    if not math.isfinite(high):
        return "too few paths survive"
    if not estimate.excludes_zero:
        return f"below {number(max(-low, high))}"
    # Enough digits to tell the two ends apart.
    digits = next((d for d in range(3, 8) if number(low, d) != number(high, d)), 8)
    return f"{number(value, digits)} ({number(low, digits)} to {number(high, digits)})"


def slope(sweep: Sweep, sampled: bool = False) -> str:
    """The fitted order, or why there is none."""
    fit, obstacle, total = sweep.order.slope, sweep.order.obstacle, sweep.step_sizes.size
    if not fit or fit.margin > 1:
        return obstacle.value if obstacle else "not resolved"
    margin = f" ± {max(fit.margin, 0.01):.2f}" if sampled or fit.margin >= 0.005 else ""
    part = f" (fitted to {fit.points} of {total})" if fit.points < total else ""
    if obstacle:
        part = f" (smallest {fit.points}; then {obstacle.value})"
    return f"{fit.value:.2f}{margin}{part}"


def duration(seconds: float) -> str:
    for size, name in ((86400, "days"), (3600, "h"), (60, "min"), (1, "s"), (1e-3, "ms")):
        if seconds >= size:
            return f"{number(seconds / size)} {name}"
    return f"{number(seconds * 1e6)} µs"


def allowance(seconds: float) -> str:
    """A time limit, such as "5 min"."""
    return f"{seconds / 60:.3g} min" if seconds >= 120 else f"{seconds:.0f} s"


def series(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def count(value: float) -> str:
    for size, name in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if value >= size:
            return f"{number(value / size, 3)} {name}"
    return f"{value:,.0f}"
