"""The inertia page's settings, its chosen step size and its target error."""

from dataclasses import replace

import param

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.potentials import Potential
from weakerror.engine.running.work import Phase, Snapshot
from weakerror.engine.schemes.splitting_words import read_words
from weakerror.engine.specs.spec import BaseSpec
from weakerror.engine.specs.study import Fields
from weakerror.engine.studies.inertia import spec as inertia
from weakerror.engine.studies.inertia.work import InertiaSnapshot
from weakerror.engine.studies.stationary.spec import DEFAULT_BINS

from ...components.state.cursors import PlayheadState
from ...components.state.settings import fields_of
from ..stationary.sweep import LongSettings, LongState
from .looks import USUAL_WORDS
from .phase import film_times


@fields_of(inertia.InertiaSpec, without=("target",), bins=DEFAULT_BINS)
class InertiaSettings(LongSettings):
    """`scheme` holds the usual splittings that are chosen, and `words` any others."""

    scheme = param.List(list(inertia.DEFAULT_WORDS))
    words = param.String()
    size = param.String(str(inertia.DEFAULT_SWEEP_SIZE))
    ratio = param.String(f"{inertia.DEFAULT_SWEEP_RATIO:g}")

    def _schemes_in(self, text: str) -> list[object]:
        return list(read_words(text))

    def _fields(self, given: Fields) -> Fields:
        words = [*self.scheme, *(read_words(self.words) if self.words.strip() else ())]
        words.sort(key=lambda word: word not in USUAL_WORDS)
        return super()._fields(given) | {"scheme": words}

    def _follow(self, spec: BaseSpec, texts: Fields) -> None:
        super()._follow(spec, texts)
        self.scheme = [word for word in spec.scheme if word in USUAL_WORDS]
        self.words = ", ".join(word for word in spec.scheme if word not in USUAL_WORDS)

    def _suited_to(self, potential: Potential) -> dict[str, str]:
        """Left empty, the step sizes and the horizon follow the mass too."""
        return {"start": str(potential.default_start)}


class InertiaState(PlayheadState[InertiaSnapshot], LongState[InertiaSnapshot]):
    """The inertia page's state. Its film shows a few walkers at the chosen h."""

    settings_type = InertiaSettings
    settings: InertiaSettings
    target_range = inertia.TARGET_RANGE

    place = param.Integer(inertia.DEFAULT_SWEEP_SIZE // 2)
    inspected = param.String(inertia.DEFAULT_WORDS[0])
    of_temperature = param.Boolean(False, doc="Which error is drawn against γ.")

    @property
    def times(self) -> Floats:
        return film_times(self.h)

    def as_viewed(self, spec: BaseSpec) -> BaseSpec:
        assert isinstance(spec, inertia.InertiaSpec)
        return replace(spec, target=self.target)

    def _is_whole(self, new: Snapshot) -> bool:
        return new.phase is not Phase.SOLVING

    def _frame_is_due(self, new: Snapshot, force: bool = False) -> bool:
        """Wait longer than other pages for the whole sweep, which would flicker in parts."""
        early = self.shown and self.slowness <= 1 and self.waiting and not self._is_whole(new)
        return not early and super()._frame_is_due(new, force)

    def _view_of(self, new: Snapshot) -> dict[str, object]:
        """The film has as many frames in every study, so the playhead stays."""
        return LongState._view_of(self, new)
