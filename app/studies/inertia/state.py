"""The inertia page's settings, its chosen step size and its target error."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import param

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.potentials import Potential
from weakerror.engine.model.reading.fields import SpecError, read_number
from weakerror.engine.running.work import Phase, Snapshot
from weakerror.engine.studies.inertia import spec as inertia
from weakerror.engine.studies.inertia.result import inertia_entry
from weakerror.engine.studies.inertia.words import read_words
from weakerror.engine.studies.inertia.work import InertiaSnapshot, InertiaWork
from weakerror.engine.studies.stationary.points import Point
from weakerror.engine.studies.stationary.spec import DEFAULT_BINS, DEFAULT_REPLICAS
from weakerror.engine.study import Study

from ...components.exports import Tables, by_method
from ...components.state.cursors import PlayheadState, SweepState
from ...components.state.settings import Settings, SweepSettings
from .looks import USUAL_WORDS
from .phase import film_times

# A point on the page stops once it is resolved, so its limit can be higher than a batch run's.
_LONGER_HORIZON = 20


class InertiaSettings(SweepSettings, Settings):
    """`scheme` holds the usual words that are chosen, and `words` any others."""

    defines = False
    own_fields = (*SweepSettings.own_fields, "words")
    suspects = (*Settings.suspects, "mass", "gamma")

    scheme = param.List(list(inertia.DEFAULT_WORDS))
    words = param.String()
    gamma = param.String()
    mass = param.String("1")
    size = param.String(str(inertia.DEFAULT_SWEEP_SIZE))
    ratio = param.String(f"{inertia.DEFAULT_SWEEP_RATIO:g}")
    bins = param.String(str(DEFAULT_BINS))
    replicas = param.String(str(DEFAULT_REPLICAS))

    @property
    def automatic(self) -> tuple[str, ...]:
        return ("h", "horizon", *super().automatic, *["gamma"] * self.typed)

    def read(self) -> inertia.InertiaSpec:
        typed = read_words(self.words) if self.words.strip() else ()
        own = {"scheme": [*self.scheme, *typed], "gamma": self.gamma.strip() or None}
        fields = self._fields() | own
        if not (fields["h"] and fields["horizon"]):
            usual = inertia.read_inertia(**fields | {"h": None, "horizon": None})
            fields["h"] = fields["h"] or usual.h[0]
            fields["horizon"] = fields["horizon"] or _LONGER_HORIZON * usual.horizon
        return inertia.read_inertia(**fields | {"h": self._sweep_from(fields["h"])})

    def load(self, fields: Mapping[str, str]) -> None:
        texts = dict(fields)
        if "scheme" in texts:
            words = read_words(texts.pop("scheme"))
            self.scheme = [word for word in words if word in USUAL_WORDS]
            self.words = ", ".join(word for word in words if word not in USUAL_WORDS)
        super().load(texts)

    def _suited_to(self, potential: Potential) -> dict[str, str]:
        """Left empty, the step sizes and the horizon follow the mass too."""
        return {}


class InertiaState(PlayheadState[InertiaSnapshot], SweepState[InertiaSnapshot]):
    """Its film shows a few walkers at the chosen h."""

    settings_type = InertiaSettings
    settings: InertiaSettings

    place = param.Integer(inertia.DEFAULT_SWEEP_SIZE // 2)
    inspected = param.String(inertia.DEFAULT_WORDS[0])
    target = param.Number(inertia.DEFAULT_TARGET, doc="The error that the largest h is for.")
    typed_target = param.String(f"{inertia.DEFAULT_TARGET:g}")
    target_error = param.ClassSelector(class_=SpecError)
    of_temperature = param.Boolean(False, doc="Which error is drawn against γ.")

    @classmethod
    def spec_for(cls, stored: Study) -> inertia.InertiaSpec | None:
        return replace(stored, method="sample") if isinstance(stored, inertia.InertiaSpec) else None

    @property
    def times(self) -> Floats:
        return film_times(self.h)

    def tables(self) -> Tables:
        shown = self.drawn
        exact: list[Point] = [shown.exact[key] for key in shown.spec.curves if key in shown.exact]
        frictions = [p for word in shown.spec.scheme for p in shown.against_gamma(word, self.h)]
        return {
            "Errors": partial(by_method, inertia_entry, exact, shown.sampled.values()),
            "Errors against γ": partial(by_method, inertia_entry, frictions, []),
        }

    def _is_whole(self, new: Snapshot) -> bool:
        return new.phase is not Phase.SOLVING

    def _frame_is_due(self, new: Snapshot, force: bool = False) -> bool:
        """A sweep takes a little longer than most pages wait, and in parts it would flicker."""
        early = self.shown and self.slowness <= 1 and self.waiting and not self._is_whole(new)
        return not early and super()._frame_is_due(new, force)

    def _view_of(self, new: Snapshot) -> dict[str, object]:
        """The film has as many frames in every study, so the playhead stays."""
        return SweepState._view_of(self, new)

    @param.depends("place", "shown", watch=True)
    def _look_around(self) -> None:
        work = self._subscription.run.work
        if self.shown and self.shown.spec == work.known.spec and isinstance(work, InertiaWork):
            work.look_at(self.h)

    @param.depends("typed_target", watch=True)
    def _read_target(self) -> None:
        try:
            target = read_number("target", self.typed_target, *inertia.TARGET_RANGE)
        except SpecError as error:
            self.target_error = error
        else:
            self.param.update(target=target, target_error=None)
