"""Rewrites the two tables at the top of schemes.md: `uv run python -m docs.scheme_table`."""

import math
import re
import warnings
from collections.abc import Callable
from pathlib import Path

import weakerror
from weakerror.engine.schemes import SCHEMES
from weakerror.engine.schemes.estimators import ESTIMATORS

PAGE = Path(__file__).with_name("schemes.md")

# With no symmetry, so that no leading term vanishes by accident.
PERIODIC = {"potential": "cos(x) + cos(2x + 1)/4", "periodic": True, "h": [0.004, 0.008]}
TILTED = PERIODIC | {"potential": "cos(x) + cos(2x + 1)/4 - 0.8x"}
WALLED = {"potential": "x + cos(3x)/2", "domain": (0, 2), "boundary": "reflect", "h": [1e-3, 2e-3]}
PASSAGE = {"potential": "double-well", "start": -1, "target": 0.5, "h": [2.5e-4, 5e-4]}


def kinetic(quantity: str, **settings: object) -> Callable[[str], float]:
    return lambda name: getattr(weakerror.kinetics(scheme=name, **settings).slopes[name], quantity)


def long_run(**settings: object) -> Callable[[str], float]:
    def slope(name: str) -> float:
        fine, coarse = weakerror.stationary(scheme=name, **settings)
        if abs(coarse.observable_error) < 1e-11:
            return math.inf
        return math.log2(abs(coarse.observable_error / fine.observable_error))

    return slope


def finite_time(name: str) -> float:
    return weakerror.transient(scheme=name, **PERIODIC, horizon=0.4).slopes[name].l2


MEAN = {"observable": "cos(x) + sin(x)"}
ROWS = {
    "histogram at a finite time": finite_time,
    "long-time average": long_run(**PERIODIC, **MEAN),
    "… with a tilt": long_run(**TILTED, **MEAN),
    "… with uniform increments": long_run(**PERIODIC, **MEAN, increments="uniform"),
    "… with D(x)": long_run(**PERIODIC, **MEAN, diffusion="1 + sin(x)/2"),
    "… at walls": long_run(**WALLED, observable="x^2"),
    "… at walls that mirror the position alone": long_run(
        **WALLED | {"boundary": "reflect-position"}, observable="x^2"
    ),
    "relaxation rate": kinetic("relaxation_rate", potential="double-well", h=[5e-4, 1e-3]),
    "effective diffusion": kinetic("effective_diffusion", **PERIODIC),
    "velocity under a tilt": kinetic("velocity", **TILTED),
    "passage time": kinetic("passage_time", **PASSAGE),
    "… with the target shifted": kinetic("passage_time", **PASSAGE, crossing="shift"),
}


def cell(slope_of: Callable[[str], float], name: str) -> str:
    with warnings.catch_warnings(action="ignore", category=weakerror.AccuracyWarning):
        try:
            slope = slope_of(name)
        except weakerror.SpecError:
            return "—"
    return "no bias" if math.isinf(slope) else "?" if math.isnan(slope) else f"{slope:.1f}"


def orders() -> list[list[object]]:
    rows = [[title, *(cell(each, name) for name in SCHEMES)] for title, each in ROWS.items()]
    return [["error in", *(f"`{name}`" for name in SCHEMES)], *rows]


def schemes() -> list[list[object]]:
    rows = [
        [f"`{name}`", each.force_evaluations, each.summary.replace("|", "\\|")]
        for name, each in ESTIMATORS.items()
    ]
    return [["name", "forces a step", "what it is"], *rows]


def updated_page() -> str:
    text = PAGE.read_text(encoding="utf-8")
    for head, *rows in (schemes(), orders()):
        lines = [f"| {' | '.join(map(str, row))} |\n" for row in (head, *rows)]
        table = "".join([lines[0], "|---" * len(head) + "|\n", *lines[1:]])
        text = re.sub(
            rf"(?m)^\| {head[0]} .*\n(\|.*\n)*", table.replace("\\", r"\\"), text, count=1
        )
    return text


if __name__ == "__main__":
    PAGE.write_text(updated_page(), encoding="utf-8")
