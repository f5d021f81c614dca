"""The report: one HTML page, beside the figures that it shows."""

from collections.abc import Mapping
from html import escape
from importlib.metadata import version
from importlib.resources import files

from . import claims
from .claims import Section, Verdict


def tally(sections: Mapping[str, Section]) -> str:
    verdicts = [claim.verdict for section in sections.values() for claim in section.claims]
    agree, differ, left = (verdicts.count(verdict) for verdict in Verdict)
    return f"Of {len(verdicts)} claims, {agree} agree, {differ} differ and {left} are not resolved."


def page(sections: Mapping[str, Section], seed: int) -> str:
    """The report as HTML. The keys of `sections` are their figures' file names."""
    style = (files("weakerror.static") / "report.css").read_text(encoding="utf-8")
    body = "".join(map(_section, sections.values(), sections))
    return f"""<!doctype html>
<html lang="en"><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>The paper, reproduced</title><style>{style}</style>
<h1>The paper, reproduced</h1>
<p>B. Leimkuhler, C. Matthews and M. V. Tretyakov, “On the long-time integration of stochastic
gradient systems” (2014), run again by weakerror {version("weakerror")} with seed {seed}.
<b>{tally(sections)}</b></p>
<p class="quiet">“Exactly” is from a scheme's law, computed without sampling. Sampled values have
their noise removed, and come with 95% intervals. A slope within {claims.ORDER_TOLERANCE} of an
order agrees with it, or twice that for KL. “An order of magnitude” is a ratio over
{claims.TENFOLD:.1f}.</p>
{body}</html>
"""


def _section(section: Section, figure: str) -> str:
    rows = "".join(
        f"<tr><td>{escape(claim.said)}</td><td>{escape(claim.measured)}</td>"
        f'<td class="{claim.verdict.name.lower()}">{claim.verdict.value}</td></tr>\n'
        for claim in section.claims
    )
    notes = "".join(f'<p class="quiet">{escape(note)}</p>' for note in section.notes)
    return (
        f'<h2>{section.title}</h2><p class="quiet">{escape(section.size)}</p><section>'
        f'<img src="{figure}.svg" alt="{section.title}"><div><table>'
        f"<tr><th>The paper</th><th>Measured</th><th>Verdict</th></tr>\n{rows}</table>{notes}"
        "</div></section>\n"
    )
