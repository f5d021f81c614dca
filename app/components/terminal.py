"""Results as tables, and printing them on a terminal."""

import os
import sys
from collections.abc import Callable

import numpy as np

from weakerror.engine.analysis.estimate import Estimate
from weakerror.engine.analysis.fits import Slope, Sweep
from weakerror.engine.files import windows
from weakerror.engine.model.physical import TIME
from weakerror.engine.specs.spec import BaseSpec, Spec
from weakerror.engine.specs.study import CurveKey
from weakerror.engine.storage import writing
from weakerror.engine.studies.notes import window_of

from .dynamics import dynamics_of, temperature_of, with_unit
from .spelling import as_printed

BOUNDED = "“<” marks a size that is only bounded."


def heading_of(spec: Spec, amount: str, histogram: bool = True) -> str:
    """The two lines above a study's tables. `amount` says how much was sampled."""
    problem = spec.problem
    values = "".join(f"{name} = {value:g}, " for name, value in spec.param)
    noise = temperature_of(spec) or f"σ = {spec.sigma:.6g} (β = {spec.beta:.4g})"
    dynamics = ", ".join([noise, *dynamics_of(spec)])
    setting = f"V = {problem.potential.formula}, {values}{dynamics}, start {spec.start}"
    if histogram:
        bins = " × ".join(str(axis.bins) for axis in problem.axes)
        setting += f", {bins} bins over {window_of(spec)}"
    if spec.method == "exact":
        method = "Exact laws, without sampling."
    elif histogram:
        method = f"{amount}, seed {spec.seed}; noise removed, with 95% intervals."
    else:
        method = f"{amount}, seed {spec.seed}; with 95% intervals."
    return f"{setting}\n{method} {BOUNDED}"


def sweep_table(
    title: str,
    spec: BaseSpec,
    cell: Callable[[CurveKey], str],
    sweep: Callable[[str], Sweep] | None = None,
) -> str:
    """A row for each h, a column for each scheme, and the slopes of their sweeps."""
    rows = [[with_unit("h", spec, TIME), *map(spec.label, spec.scheme)]]
    rows += [[f"{h:.6g}", *(cell((name, h)) for name in spec.scheme)] for h in sorted(spec.h)]
    if not sweep:
        return aligned_table(title, rows)
    orders = {spec.label(name): sweep(name).order for name in spec.scheme}
    rows.append(["slope", *(_slope(order.slope) for order in orders.values())])
    lines = [aligned_table(title, rows)]
    for remark in dict.fromkeys(order.remark for order in orders.values() if order.remark):
        labels = ", ".join(label for label, order in orders.items() if order.remark == remark)
        lines.append(f"{labels}: {remark}.")
    return "\n".join(lines)


def _slope(slope: Slope | None) -> str:
    if not slope or slope.margin > 1:
        return "-"
    return f"{slope.value:.2f}" + (f" ± {slope.margin:.2f}" if slope.margin >= 0.005 else "")


def cells_of(estimate: Estimate, sampled: bool = False) -> list[str]:
    cells = []
    for value, low, high in zip(estimate.value, estimate.low, estimate.high, strict=True):
        if not np.isfinite(high):
            cells.append("-")
        elif low == high == 0:
            cells.append("0")
        elif low <= 0 <= high:
            cells.append(f"< {max(-low, high):.1e}")
        elif sampled:
            cells.append(f"{value:.2e} [{low:.2e}, {high:.2e}]")
        else:
            # No more digits than the solver can vouch for.
            digits = np.log10(abs(value) / max(high - low, 1e-300) * 10)
            cells.append(f"{value:.{int(np.clip(digits, 0, 5))}e}")
    return cells


def aligned_table(title: str, rows: list[list[str]]) -> str:
    rows = [list(map(as_printed, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    return "\n".join([title, *lines])


def say(text: str) -> None:
    """Raises BrokenPipeError if the reader has gone, as after `| head`."""
    try:
        print(text, flush=True)
    except OSError as error:
        # Python would try again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if windows.is_closed_pipe(error):
            raise BrokenPipeError from None
        raise writing.unwritable("standard output", error) from None
