"""The tables of a run of the box so far. All its schemes keep in step, so each is one part."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from ...model.rounding import round_significant
from ...results.result import estimated, table_of
from ..parts import Part, Tables
from .result import particle_entry
from .sweep import ParticleSweep
from .work import ParticleSnapshot

if TYPE_CHECKING:
    import pandas


def tables(snapshot: ParticleSnapshot) -> Tables:
    sweep = snapshot.sweep
    if not (sweep and sweep.length):
        return {"Errors": [], "g(r)": []}
    spec = replace(snapshot.spec, horizon=round_significant(sweep.length, 15))
    return {
        "Errors": [Part(spec, "sample", partial(_errors, sweep))],
        "g(r)": [Part(spec, "sample", partial(_radial, sweep))],
    }


def _errors(sweep: ParticleSweep) -> "pandas.DataFrame":
    return table_of(particle_entry(sweep, point) for point in sweep.points.values())


def _radial(sweep: ParticleSweep) -> "pandas.DataFrame":
    import pandas

    frames = []
    for point in [*sweep.baselines, *sweep.points.values()]:
        about = {"scheme": point.scheme, "h": point.h, "baseline": point.baseline is None}
        values = estimated(True, rdf=point.rdf, difference=point.difference)
        frames.append(pandas.DataFrame(about | {"r": point.spec.system.centres} | values))
    return pandas.concat(frames)
