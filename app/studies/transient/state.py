"""The finite-time page's settings and its playhead."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from types import MappingProxyType

import param

from weakerror.engine.model import timeline
from weakerror.engine.model.reading.fields import H_RANGE, find_name, read_numbers
from weakerror.engine.model.rounding import round_significant
from weakerror.engine.running.work import Snapshot
from weakerror.engine.specs.settings import MAX_STEP_SIZES
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.specs.study import Study
from weakerror.engine.studies.transient.reshaping import drawn_in, reshaped
from weakerror.engine.studies.transient.spec import TransientSpec
from weakerror.engine.studies.transient.work import TransientSnapshot

from ...components import wording
from ...components.state.cursors import PlayheadState
from ...components.state.settings import Settings, fields_of
from .reshaping import EnergyAxis

SAMPLING = {"Quasi-random": "quasi", "Independent": "sample"}

_MULTIPLES_RANGE = (1, 100)


@fields_of(TransientSpec, method="quasi")
class TransientSettings(Settings):
    own_fields = ("multiples",)

    observable = param.String()
    multiples = param.String("1.5,2,3")

    def load(self, fields: Mapping[str, str]) -> BaseSpec:
        texts = dict(fields)
        if fields.keys() >= {"potential", "start", "bins", "seed"}:
            # A whole link that names no method was written for independent paths, and keeps them.
            texts.setdefault("method", "sample")
        if find_name("method", texts.get("method"), ["exact"]):
            del texts["method"]
        return super().load(texts)

    def read(self, **given: object) -> TransientSpec:
        """The spec's first h is the chosen one, for which C0 is sampled too."""
        spec = TransientSpec.read(self._fields(given))
        step_sizes = self._step_sizes(spec)
        return replace(spec, h=step_sizes, halved=step_sizes[:1])

    def _step_sizes_from(self, spec: BaseSpec) -> tuple[float, ...]:
        """The first, and those of its multiples that fit."""
        assert isinstance(spec, TransientSpec)
        multiples = read_numbers("multiples", self.multiples, _MULTIPLES_RANGE, MAX_STEP_SIZES - 1)
        others = [round_significant(spec.h[0] * each, 12) for each in sorted(multiples) if each > 1]
        longest = min(spec.horizon, spec.problem.units.times(H_RANGE)[1])
        return spec.h[0], *dict.fromkeys(h for h in others if timeline.step_count(longest, h))

    def _own_fields_for(self, step_sizes: tuple[float, ...]) -> dict[str, str]:
        return {"multiples": ",".join(f"{h / step_sizes[0]:.14g}" for h in step_sizes[1:]) or "1"}


def _reshape(spec: TransientSpec, place: float, lift: float, settings: Settings) -> None:
    """Add a bump to the spec's potential, and keep its h, horizon, start and domain."""
    chosen = {"h": repr(spec.h[0]), "horizon": repr(spec.horizon), "start": str(spec.start)}
    chosen |= {"observable": spec.observable, "domain": ",".join(map(repr, spec.problem.window))}
    kept = {name: getattr(settings, name) or text for name, text in chosen.items()}
    table = cache(partial(reshaped, spec, place, lift))
    settings.param.update(potential="", table=table, periodic=False, smoothing="", **kept)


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
        """The energy scale. It is fixed during reshaping, so the line stays under the pointer."""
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
        change = partial(self.attempt, partial(_reshape, spec, place, lift * axis.span))
        self.drag(None if drag.get("done") else change)
        if drag.get("done"):
            change()

    def _is_whole(self, new: Snapshot) -> bool:
        return isinstance(new, TransientSnapshot) and bool(new.theory)
