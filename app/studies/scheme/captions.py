"""What the workshop says. Its maths is built from what was understood, never from typed text."""

import re
from collections.abc import Iterable
from html import escape

import numpy as np

from weakerror.engine.running.work import Phase
from weakerror.engine.schemes.examples import EXAMPLES
from weakerror.engine.schemes.series.operators import Operator, Term, fraction_of
from weakerror.engine.studies.scheme import verdict
from weakerror.engine.studies.scheme.work import SchemeSnapshot

from ...components.comparisons import exact_size, trend
from ...components.dynamics import observable_unit
from ...components.text import (
    C0,
    equation,
    live_only,
    paragraph,
    quiet,
    scheme_name,
    term,
    typeset,
)
from .state import query_elsewhere

B0 = term("B₀", "The first-order error that each moment adds: C₀ = E ∫ B₀ dt + the start-up term.")
_U = term("u", "u(t, x) is the mean of φ at the time τ, from x at the time t.")
_OTHER_PAGES = {
    "transient": "Finite time",
    "stationary": "Long time",
    "plane": "Two dimensions",
    "particles": "Particles",
}
_THIN = '<mspace width="0.12em"></mspace>'
_SIGN = '<mo rspace="0.25em">{}</mo>'
_SOLVING = "Solving for the exact laws…"


def setting(shown: SchemeSnapshot) -> str:
    return quiet(f"Checked on {equation(shown.spec)}.")


def letter(name: str) -> str:
    """A parameter's name, with its Greek letter."""
    from weakerror.engine.model.formulas.steps.markup import symbol

    return re.sub("<[^>]+>", "", symbol(name).replace("<mtext>", "_"))


def step(shown: SchemeSnapshot) -> str:
    # Imported late, so that a new server's first page does not wait for sympy.
    from weakerror.engine.model.formulas.steps.markup import stages_of

    subject = shown.spec.studied_scheme
    written = subject.typed or EXAMPLES.get("euler" if subject.log_acceptance else subject.name)
    stages = stages_of(written.text) if written else ()
    lines = "".join(f'<math displaystyle="true">{stage}</math>' for stage in stages)
    metropolised = "A Metropolis test keeps or refuses that. " if subject.log_acceptance else ""
    facts = f"{metropolised}{verdict.forces(shown)}; {verdict.stability(shown)}."
    row = "display:flex;flex-wrap:wrap;gap:2px 1.5em;align-items:baseline;overflow-x:auto"
    return f'<div style="{row};padding:3px 0">{lines}</div><p class="quiet">{facts}</p>'


def orders(shown: SchemeSnapshot) -> str:
    assert shown.derivation
    derivation, tiles = shown.derivation, ""
    for long, kind in verdict.KINDS.items():
        order = verdict.order_of(shown, long)
        figure = "?" if order is None else f"{order:g}"
        tiles += f'<span>{kind.capitalize()} order <b style="font-size:1.9em">{figure}</b></span>'
    how = (
        "Derived for any smooth force, in one dimension."
        if derivation.derived
        else "Measured, not derived: from the exact laws of this potential, in one dimension."
    )
    beyond = verdict.dimensions(shown)
    how += f" <b>{beyond}</b>" if verdict.in_any_dimension(shown) is False else f" {beyond}"
    rises = [verdict.rises_in(scan, letter(n)) for n, scan in shown.scans.items() if scan.rises]
    parts = [
        f'<p style="display:flex;flex-wrap:wrap;gap:0 1.5em;line-height:1.1">{tiles}</p>',
        f'<p class="quiet" style="margin:0">{how}</p>',
        paragraph(escape(derivation.reason)),
        *(paragraph(f"<b>{escape(rise)}</b>") for rise in rises),
    ]
    if derivation.b0 and derivation.startup:
        startup = "none"
        if derivation.startup.terms:
            startup = f"the mean of {_operator(derivation.startup)} at the start"
        parts.append(paragraph(f"{B0} = {_operator(derivation.b0)}"))
        parts.append(paragraph(f"Start-up term: {startup}."))
    return "".join(parts)


def elsewhere(shown: SchemeSnapshot) -> str:
    """Links that put a typed step on the other pages."""
    spec = shown.spec
    meaning = f"In {B0}, a = −V′ is the force, and {_U} is the mean of {term('φ')} still to come."
    if not spec.studied_scheme.typed:
        return quiet(meaning)
    links = []
    for page, label in _OTHER_PAGES.items():
        query = escape(query_elsewhere(spec, page, page in ("transient", "stationary")))
        links.append(f'<a href="?{query}" onclick="weakerror.keepLook(this)">{label}</a>')
    return quiet(meaning, live_only(f"Sample this step on another page: {', '.join(links)}."))


def errors(shown: SchemeSnapshot) -> str:
    if shown.phase is Phase.SOLVING:
        return paragraph(_SOLVING)
    return paragraph(*(escape(verdict.confirmation(shown, long)) for long in verdict.KINDS))


def schemes(names: Iterable[str]) -> str:
    items = "".join(f"<li>{scheme_name(name)}</li>" for name in names)
    return f'<ul class="key">{items}</ul>'


def drawn_coefficients(shown: SchemeSnapshot) -> list[str]:
    theories = ((name, shown.theory.get(name)) for name in shown.spec.scheme)
    return [name for name, theory in theories if theory and theory.size(theory.c0).resolved.any()]


def coefficient(shown: SchemeSnapshot) -> str:
    subject, phi = shown.spec.studied_scheme, f"For {term('φ')} = {typeset(shown.spec.observable)},"
    order, whose = verdict.order_of(shown, long=False), f"the |{C0}| of {scheme_name(subject.name)}"
    zeros = [n for n in shown.spec.scheme[:-1] if shown.spec.scheme_named(n).finite_time_order == 2]
    others = [f"{scheme_name(name)}'s is zero." for name in zeros]
    if not shown.spec.problem.potential.smooth:
        return paragraph(f"The potential has a kink or a wall, so {C0} is not defined.")
    if order is not None and order < 1:
        return paragraph(f"Below first order, {whose} does not exist.", *others)
    if not (theory := shown.theory.get(subject.name)):
        return paragraph(_SOLVING if shown.phase is Phase.SOLVING else f"{C0} was not solved.")
    size, unit = theory.size(theory.c0), observable_unit(shown.spec, per_time=True)
    if not size.resolved.any():
        state = "is zero" if (subject.finite_time_order or 0) > 1 else "is too small to resolve"
        return paragraph(f"{phi} {whose} {state}.", *others)
    plateau = shown.plateau.magnitude() if shown.plateau and shown.plateau.resolved else None
    arrived = plateau is not None and abs(size.value[-1] / plateau.value - 1) < 0.05
    sentences = [f"{phi} {whose} {trend(size, unit, lasts=bool(arrived))}."]
    if plateau and not arrived:
        sentences.append(f"Later it levels off at {exact_size(plateau)}{unit}.")
    elif shown.plateau and not plateau and (subject.long_time_order or 2) > 1:
        sentences.append("In the long run it decays to zero.")
    if np.ptp(np.sign(theory.c0 * size.resolved)) > 1:
        sentences.append("A dip is a change of sign.")
    return paragraph(*sentences, *others)


def parameter(shown: SchemeSnapshot, name: str) -> str:
    if not name:
        return paragraph("Any new name in the step, such as θ, is a parameter that you can drag.")
    if not (scan := shown.scans.get(name)):
        return paragraph(_SOLVING if shown.phase is Phase.SOLVING else "The search took too long.")
    return paragraph(escape(verdict.rises_in(scan, letter(name))))


def _operator(operator: Operator) -> str:
    """A <math> for each term, so that a long one can wrap."""
    terms = [_SIGN.format("−" if each.value < 0 else "+") + _term(each) for each in operator.terms]
    if not terms:
        return "0"
    terms[0] = terms[0].removeprefix(_SIGN.format("+"))
    return " ".join(f"<math>{markup}</math>" for markup in terms)


def _term(each: Term) -> str:
    above, root, below = fraction_of(abs(each.value))
    size = f"<mn>{above}</mn>" if above != "1" or (root == 1 and below > 1) else ""
    size += f"<msqrt><mn>{root}</mn></msqrt>" if root > 1 else ""
    parts = [f"<mfrac><mrow>{size}</mrow><mn>{below}</mn></mfrac>" if below > 1 else size]
    for name, power in each.factors:
        symbol = f"<mi>{'σ' if name == 'sigma' else name[0]}</mi>"
        if primes := name.count("'"):
            marks = "′″‴"[primes - 1] if primes < 4 else "′" * primes
            symbol = f"<mrow>{symbol}<mtext>{marks}</mtext></mrow>"
        parts.append(symbol if power == 1 else f"<msup>{symbol}<mn>{power}</mn></msup>")
    return _THIN.join(parts)
