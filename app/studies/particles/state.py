"""The box page's settings."""

from collections.abc import Mapping
from functools import partial
from typing import cast

import numpy as np
import pandas
import param

from weakerror.engine.model.reading.fields import read_name
from weakerror.engine.model.reading.problem import read_sigma
from weakerror.engine.results import estimated
from weakerror.engine.running.work import Snapshot
from weakerror.engine.spec import BaseSpec
from weakerror.engine.studies.particles import spec as particles
from weakerror.engine.studies.particles.pairs import LENNARD_JONES, PAIR_POTENTIALS
from weakerror.engine.studies.particles.result import particle_entry
from weakerror.engine.studies.particles.spec import ParticleSpec
from weakerror.engine.studies.particles.sweep import ParticleSweep
from weakerror.engine.studies.particles.work import ParticleSnapshot
from weakerror.engine.study import Fields, Study

from ...components.exports import Tables, by_method
from ...components.state.cursors import SweepState
from ...components.state.settings import SweepSettings, fields_of

# Long enough for a long run to resolve Euler's radial error, and the page can be left sooner.
_HORIZON = 800
# The upper half of the paper's range, where LM's radial error is resolved within a minute.
_SWEEP = 0.0028, 6
_OPENING_H = 0.004


@fields_of(
    ParticleSpec,
    potential=LENNARD_JONES.name,
    h=_SWEEP[0],
    horizon=_HORIZON,
    beta=f"{particles.DEFAULT_BETA:g}",
    method=particles.COUPLED,
)
class ParticleSettings(SweepSettings):
    suspects = ("h", "horizon", "sigma", "beta", "particles", "replicas")

    method: str
    beta: str
    size = param.String(str(_SWEEP[1]))

    def read(self) -> ParticleSpec:
        unused = () if self.method == particles.COUPLED else particles.COUPLING
        texts = {name: text for name, text in self._texts().items() if name not in unused}
        return ParticleSpec.read(texts, h=self._sweep_from(self.h))

    def link_values(self, spec: BaseSpec) -> Fields:
        values = super().link_values(spec)
        del values["sigma"]
        return {"method": particles.INDEPENDENT} | values | {"beta": self.beta.strip()}

    def load(self, fields: Mapping[str, str]) -> None:
        texts = dict(fields)
        if "baseline" in texts and not texts.keys() & {"method", *particles.COUPLING}:
            # Links from before there was a choice name a baseline, and no method.
            texts["method"] = particles.INDEPENDENT
        if "method" in texts:
            texts["method"] = read_name("method", texts["method"], particles.METHODS)
        if texts.get("method") == particles.INDEPENDENT:
            self.h, self.size = map(str, particles.DEFAULT_SWEEP)
        if "potential" in texts:
            texts["potential"] = read_name("potential", texts["potential"], PAIR_POTENTIALS)
        if "sigma" in texts:
            texts["beta"] = f"{2 / read_sigma(texts.pop('sigma'), texts.get('beta'), 0) ** 2:.14g}"
        super().load(texts)


class ParticleState(SweepState[ParticleSnapshot]):
    settings_type = ParticleSettings

    place = param.Integer(0)
    by_cost = param.Boolean(False, doc="Whether the radial error is drawn against forces or h.")

    @classmethod
    def spec_for(cls, stored: Study) -> ParticleSpec | None:
        return stored if isinstance(stored, ParticleSpec) else None

    def _view_of(self, new: Snapshot) -> dict[str, object]:
        """It opens on the h nearest to where LM's error shows soonest and few windows blow up."""
        if self.shown:
            return super()._view_of(new)
        wanted = _OPENING_H if cast(ParticleSpec, new.spec).coupled else 0
        nearest = np.abs(np.sort(new.spec.h) - wanted).argmin()
        return super()._view_of(new) | {"place": int(nearest)}

    def tables(self) -> Tables:
        sweep = self.drawn.sweep
        return {"Errors": partial(_errors, sweep), "g(r)": partial(_radial, sweep)}


def _errors(sweep: ParticleSweep | None) -> pandas.DataFrame:
    entries = [particle_entry(sweep, point) for point in sweep.points.values()] if sweep else []
    return by_method(lambda entry: entry, [], entries)


def _radial(sweep: ParticleSweep | None) -> pandas.DataFrame:
    frames = []
    for point in [*sweep.baselines, *sweep.points.values()] if sweep else []:
        about = {"scheme": point.scheme, "h": point.h, "baseline": point.baseline is None}
        found = estimated(True, rdf=point.rdf, difference=point.difference)
        frames.append(pandas.DataFrame(about | {"r": point.spec.system.centres} | found))
    return pandas.concat(frames) if frames else pandas.DataFrame({"r": np.empty(0)})
