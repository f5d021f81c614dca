"""The sentences and tables of the two-dimensional page, computed from its data."""

import numpy as np

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.physical import TIME
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.studies.plane.work import PlaneSnapshot
from weakerror.engine.studies.stationary.points import SampledPoint, sweep_of

from ...components import wording
from ...components.dynamics import unit_of
from ...components.text import (
    TAU,
    by_frame,
    equation,
    notes_of,
    paragraph,
    quiet,
    scheme_name,
    step_is,
    table,
    term,
)
from ...components.wording import clock_time, number
from ..transient import captions as finite_time


def setting(shown: PlaneSnapshot) -> str:
    bins = shown.spec.bins
    return quiet(
        f"{equation(shown.spec)}, in steps of {step_is(shown.spec, shown.h)}. Each scheme is",
        f"sampled on {bins} × {bins} bins, and measured against the SDE's exact law.",
    )


def heat_map(scheme: str, times: Floats | None, errors: Floats | None, spec: BaseSpec) -> str:
    """The error map's caption: for the frame on screen, or with no `times` for the long run."""
    name = scheme_name(scheme)
    if errors is None:
        return paragraph(f"{name} has no measured error yet.")
    counts = [str(count or "none") for count in np.count_nonzero(np.atleast_2d(errors), axis=1)]
    when = "In the long run"
    if times is not None:
        when = f"At {TAU} = {by_frame(map(clock_time, times))}{unit_of(spec, TIME)}"
    largest = number(np.abs(errors).max(), 1)
    return paragraph(
        f"{when}, {name} is clearly off in {by_frame(counts)} of {errors.shape[-1]} bins.",
        f"The deepest colour stands for an error of about {largest}." if errors.any() else "",
    )


def final_errors(shown: PlaneSnapshot, measure: str) -> str:
    return finite_time.final_errors(shown, measure) + finite_time.warnings(shown)


def long_run(shown: PlaneSnapshot, measure: str) -> str:
    spec, points = shown.spec.long, list(shown.long.sampled.values())
    rows = [
        [
            scheme_name(name),
            wording.interval(point.error(measure)[0]) if point.measurable else _why_not(point),
            wording.slope(sweep_of(points, name, measure), sampled=True),
        ]
        for (name, h), point in shown.long.sampled.items()
        if h == spec.h[0]
    ]
    headings = [step_is(spec, shown.h), f"From the {term('Gibbs law')} (95%)", "Slope"]
    return table(headings, rows) + notes_of("warning", shown.long.notes)


def _why_not(point: SampledPoint) -> str:
    return "not measured" if point.stable else "unstable"
