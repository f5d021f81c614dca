"""The inertia page's settings, its chosen step size and its target error."""

from collections.abc import Mapping
from functools import partial

import param

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.potentials import Potential
from weakerror.engine.running.work import Phase, Snapshot
from weakerror.engine.studies.inertia import spec as inertia
from weakerror.engine.studies.inertia.result import inertia_entry
from weakerror.engine.studies.inertia.words import read_words
from weakerror.engine.studies.inertia.work import InertiaSnapshot
from weakerror.engine.studies.stationary.spec import DEFAULT_BINS

from ...components.exports import Tables, by_method
from ...components.state.cursors import PlayheadState
from ...components.state.settings import fields_of
from ..stationary.sweep import LongSettings, LongState
from .looks import USUAL_WORDS
from .phase import film_times


@fields_of(inertia.InertiaSpec, without=("gammas", "target"), bins=DEFAULT_BINS)
class InertiaSettings(LongSettings):
    """`scheme` holds the usual splittings that are chosen, and `words` any others."""

    defines = False
    own_fields = (*LongSettings.own_fields, "words")
    suspects = (*LongSettings.suspects, "mass", "gamma")

    scheme = param.List(list(inertia.DEFAULT_WORDS))
    words = param.String()
    size = param.String(str(inertia.DEFAULT_SWEEP_SIZE))
    ratio = param.String(f"{inertia.DEFAULT_SWEEP_RATIO:g}")

    @property
    def automatic(self) -> tuple[str, ...]:
        return ("h", "horizon", *super().automatic, *["gamma"] * self.typed)

    def read(self) -> inertia.InertiaSpec:
        typed = read_words(self.words) if self.words.strip() else ()
        return self._read_with(inertia.InertiaSpec, scheme=[*self.scheme, *typed])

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


class InertiaState(PlayheadState[InertiaSnapshot], LongState[InertiaSnapshot]):
    """Its film shows a few walkers at the chosen h."""

    settings_type, spec_type = InertiaSettings, inertia.InertiaSpec
    settings: InertiaSettings
    target_range = inertia.TARGET_RANGE

    place = param.Integer(inertia.DEFAULT_SWEEP_SIZE // 2)
    inspected = param.String(inertia.DEFAULT_WORDS[0])
    of_temperature = param.Boolean(False, doc="Which error is drawn against γ.")

    @property
    def times(self) -> Floats:
        return film_times(self.h)

    def tables(self) -> Tables:
        shown = self.drawn
        frictions = [p for word in shown.spec.scheme for p in shown.against_gamma(word, self.h)]
        return {
            "Errors": self._errors(inertia_entry),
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
        return LongState._view_of(self, new)
