"""The finite-time page's settings and its playhead."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from types import MappingProxyType

import pandas
import param

from weakerror.engine.model import timeline
from weakerror.engine.model.potentials import Potential
from weakerror.engine.model.reading.fields import (
    H_RANGE,
    POSITIVE,
    SpecError,
    read_list,
    read_name,
    read_number,
)
from weakerror.engine.running.work import Snapshot
from weakerror.engine.studies.coefficient.result import CoefficientCurve, coefficient_entry
from weakerror.engine.studies.transient.curves import Curve
from weakerror.engine.studies.transient.result import transient_entry
from weakerror.engine.studies.transient.spec import TransientSpec
from weakerror.engine.studies.transient.work import TransientSnapshot
from weakerror.engine.study import Study

from ...components import wording
from ...components.exports import Tables, by_method
from ...components.state.cursors import PlayheadState
from ...components.state.settings import Settings, fields_of
from .reshaping import EnergyAxis, drawn_in, reshaped

SAMPLING = {"Quasi-random": "quasi", "Independent": "sample"}

_MOST_MULTIPLES = 6
_LARGEST_MULTIPLE = 100


@fields_of(TransientSpec, method="quasi")
class TransientSettings(Settings):
    own_fields = ("multiples",)

    observable = param.String()
    multiples = param.String("1.5, 2, 3")

    def load(self, fields: Mapping[str, str]) -> None:
        # A whole link that names no method was written for independent paths, and keeps them.
        usual = "sample" if fields.keys() >= {"potential", "start", "bins", "seed"} else self.method
        method = read_name("method", fields.get("method", usual), SAMPLING.values())
        super().load({**fields, "method": method})

    def read(self) -> TransientSpec:
        """The spec's first h is the chosen one, and the others are the multiples that fit."""
        fields = self._fields()
        fields["h"] = fields["h"] and read_number("h", self.h, *POSITIVE)
        spec = TransientSpec.read(**fields)
        others = [
            float(f"{spec.h[0] * read_number('multiples', item, 1, _LARGEST_MULTIPLE):.12g}")
            for item in read_list("multiples", self.multiples, _MOST_MULTIPLES)
        ]
        longest = min(spec.horizon, spec.problem.units.times(H_RANGE)[1])
        fitting = [h for h in others if timeline.step_count(longest, h)]
        return replace(spec, h=tuple(dict.fromkeys([*spec.h, *fitting])), halved=spec.h)

    def reshape(self, spec: TransientSpec, place: float, lift: float) -> None:
        """Add a bump to the spec's potential. What was chosen to suit it stays as it is."""
        self.param.update(
            potential="",
            table=cache(partial(reshaped, spec, place, lift)),
            periodic=False,
            smoothing="",
            h=self.h or repr(spec.h[0]),
            horizon=self.horizon or repr(spec.horizon),
            start=self.start or str(spec.start),
            observable=self.observable or spec.observable,
            domain=self.domain or ",".join(map(repr, spec.problem.window)),
        )

    def _take_step_sizes(self, step_sizes: tuple[float, ...], listed: bool) -> None:
        smallest, *others = sorted(step_sizes)
        if len(others) > _MOST_MULTIPLES or max(step_sizes) > _LARGEST_MULTIPLE * smallest:
            limit = f"{_MOST_MULTIPLES + 1} step sizes, within a factor of {_LARGEST_MULTIPLE}"
            raise SpecError("h", f"this page takes up to {limit}.")
        self.h = repr(smallest)
        if listed:
            self.multiples = ", ".join(f"{h / smallest:.14g}" for h in others) or "1"

    def _suited_to(self, potential: Potential) -> dict[str, str]:
        return super()._suited_to(potential) | {"observable": potential.default_observable}


class TransientState(PlayheadState[TransientSnapshot]):
    settings_type = TransientSettings
    settings: TransientSettings
    # The earliest time that the default step sizes have in common.
    first_steps = 6
    urgent_suffices = True

    show_terms = param.Boolean(False)
    show_errors = param.Boolean(False)

    # The last drag on the potential: as it was reported, and the study and scale that it began on.
    _drag: Mapping[str, object] = MappingProxyType({})
    _gripped: tuple[TransientSpec, EnergyAxis] | None = None

    @classmethod
    def spec_for(cls, stored: Study) -> TransientSpec | None:
        if isinstance(stored, TransientSpec) and not stored.problem.planar:
            method = "quasi" if stored.method == "exact" else stored.method
            halved = stored.halved or stored.h[:1]
            return TransientSpec(**vars(replace(stored, method=method, halved=halved)))
        return None

    @property
    def amount_sampled(self) -> str:
        return f"{wording.count(self.snapshot.paths_done)} paths"

    @property
    def energy_axis(self) -> EnergyAxis:
        """It holds still while the potential is reshaped, so that the line stays in the hand."""
        problem = self.drawn.spec.problem
        return self._gripped[1] if self._gripped and drawn_in(problem) else EnergyAxis.of(problem)

    def reshape(self, drag: object) -> None:
        """Follow a drag on the potential, which began at `x` and has risen `lift` of the frame."""
        if not (self.shown and isinstance(drag, dict)) or drag == self._drag:
            return
        place, lift = drag.get("x"), drag.get("lift")
        if not (isinstance(place, int | float) and isinstance(lift, int | float)):
            return
        if not (math.isfinite(place) and abs(lift) <= 1):
            return
        if not self._gripped or drag.get("grip") != self._drag.get("grip"):
            self._gripped = self.shown.spec, self.energy_axis
        self._drag, (spec, axis) = drag, self._gripped
        change = partial(self.settings.reshape, spec, place, lift * axis.span)
        self.drag(None if drag.get("done") else change)
        if drag.get("done"):
            change()

    def _is_whole(self, new: Snapshot) -> bool:
        return isinstance(new, TransientSnapshot) and bool(new.theory)

    def tables(self) -> Tables:
        shown = self.drawn
        exact: list[Curve] = list(shown.exact.values())
        errors = partial(
            by_method, transient_entry, exact, shown.sampled.values(), shown.spec.method
        )
        return {"Errors": errors, "C₀": partial(_coefficients, shown)}


def _coefficients(shown: TransientSnapshot) -> pandas.DataFrame:
    exact = [
        CoefficientCurve(shown.theory[curve.scheme], curve)
        for curve in shown.exact_at(shown.h)
        if shown.theory
    ]
    sampled = [
        CoefficientCurve(shown.theory[c.scheme], c, shown.sampled_coefficient(c.scheme, c.h))
        for c in shown.sampled_at(shown.h)
        if shown.theory
    ]
    table = by_method(coefficient_entry, exact, sampled, shown.spec.method)
    return table.assign(observable=f"φ = {shown.spec.observable}")
