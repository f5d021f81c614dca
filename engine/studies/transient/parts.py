"""The tables of a finite-time run so far."""

from dataclasses import fields, replace

from ..coefficient.result import CoefficientCurve, coefficient_entry
from ..coefficient.spec import CoefficientSpec
from ..parts import Part, Tables, exact_part, one_curve, sampled_part
from .curves import SampledCurve
from .result import transient_entry
from .spec import TransientSpec
from .work import TransientSnapshot


def tables(snapshot: TransientSnapshot) -> Tables:
    return {"Errors": errors(snapshot), "C₀": _coefficients(snapshot)}


def errors(snapshot: TransientSnapshot) -> list[Part]:
    spec = snapshot.spec
    parts = exact_part(spec, transient_entry, snapshot.exact.values())
    for curve in snapshot.sampled.values():
        parts.append(sampled_part(_alone(spec, curve), transient_entry, curve))
    return parts


def _coefficients(snapshot: TransientSnapshot) -> list[Part]:
    """The table of C0 at the first h.

    A batch run gives h/2 as many paths as h, and a page may not, so their `c0_sampled` can differ.
    """
    if not (theory := snapshot.theory):
        return []
    shared = {each.name: getattr(snapshot.spec, each.name) for each in fields(TransientSpec)}
    spec = replace(CoefficientSpec(**shared), h=(snapshot.h,))
    exact = [CoefficientCurve(theory[c.scheme], c) for c in snapshot.exact_at(snapshot.h)]
    parts = exact_part(spec, coefficient_entry, exact)
    for curve in snapshot.sampled_at(snapshot.h):
        c0 = snapshot.sampled_coefficient(curve.scheme, curve.h)
        compared = CoefficientCurve(theory[curve.scheme], curve, c0)
        parts.append(sampled_part(_alone(spec, curve), coefficient_entry, compared))
    return parts


def _alone(spec: TransientSpec, curve: SampledCurve) -> TransientSpec:
    return replace(one_curve(spec, (curve.scheme, curve.h)), paths=curve.tally.paths)
