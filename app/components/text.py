"""Small pieces of HTML. Anything that came from a user is escaped before it gets here."""

import json
import re
from collections.abc import Iterable, Mapping
from functools import cache
from html import escape, unescape
from importlib.resources import files
from typing import ClassVar

import panel as pn
from bokeh.model import Model
from bokeh.models import InlineStyleSheet
from panel.reactive import Reactive

from weakerror.engine.model.caveats import caveats_in, without_caveats
from weakerror.engine.model.observables import OBSERVABLES
from weakerror.engine.model.physical import TIME
from weakerror.engine.model.potentials import BUILT_IN
from weakerror.engine.model.potentials.base import DEFAULT_SIGMA
from weakerror.engine.schemes.estimators import ESTIMATORS
from weakerror.engine.schemes.variants import VARIANTS
from weakerror.engine.specs.spec import BaseSpec, Spec

from .dynamics import dynamics_of, temperature_of, unit_of
from .labels import in_labels
from .plots.style import DASHES, INK, POTENTIAL, TOO_LITTLE, TOO_MUCH, look

_WIDE = {"sizing_mode": "stretch_width", "margin": 0}
_MEANINGS = {
    "τ": "The time since the paths started.",
    "h": "The step size.",
    "σ": "The strength of the noise in dX = −V′(X) dt + σ dw.",
    "β": "The inverse temperature, 2/σ².",
    "D": "The diffusion coefficient.",
    "φ": "The observable: the function of x whose mean is compared.",
    "C₀": "The coefficient of h in the weak error: exact − scheme = C₀(τ) h + O(h²).",
    "L2": "The root of the summed squared errors in the bins' probabilities.",
    "KL": "The Kullback-Leibler divergence of the scheme's histogram from the exact one.",
    "T": "The time that one run is averaged over.",
    "Gibbs law": "The law with density proportional to exp(−βV), which the SDE settles on.",
    "fitted rate": "Over the last third of the resolved times. It can exceed the spectral gap "
    "early on, or if the start or φ hardly feels the slowest mode.",
    "spectral gap": "The slowest rate at which the SDE forgets where it started.",
} | {each.label: each.summary for known in (ESTIMATORS, VARIANTS) for each in known.values()}


@cache
def static_file(name: str) -> str:
    return (files("weakerror.static") / name).read_text(encoding="utf-8")


class SharedStyles(Reactive):
    """Sends each stylesheet once for a whole document, where Panel repeats it for each part."""

    # Without Panel's own, the browser has no links to wait for before it shows the part.
    keeps_panels_styles: ClassVar[bool] = False

    def _process_param_change(self, changes: dict[str, object]) -> dict[str, object]:
        properties = super()._process_param_change(changes)
        if "stylesheets" in properties and (document := pn.state.curdoc):
            shared = vars(document).setdefault("_weakerror_stylesheets", {})
            for css in set(self.stylesheets) - shared.keys():
                shared[css] = InlineStyleSheet(css=css)
            panels = [each for each in properties["stylesheets"] if not isinstance(each, str)]
            own = [shared[css] for css in self.stylesheets]
            properties["stylesheets"] = panels + own if self.keeps_panels_styles else own
        return properties


class Box(SharedStyles, pn.Column):
    pass


class Text(SharedStyles, pn.pane.HTML):
    # Panel must not choose it for another application's objects.
    priority = False

    def _update(self, ref: str, model: Model) -> None:
        """Send only the new text. Panel's own method would recompute every property."""
        model.text = self._transform_object(self.object)["object"]


def html(content: str = "", **options: object) -> pn.pane.HTML:
    return Text(content, stylesheets=[static_file("text.css")], **_WIDE | options)


def box(kind: str, *children: object) -> pn.Column:
    """A container laid out by the rules for the words of `kind` in layout.css."""
    return Box(
        *children, css_classes=kind.split(), stylesheets=[static_file("layout.css")], **_WIDE
    )


def term(symbol: str, meaning: str | None = None) -> str:
    """A symbol with its meaning as a tooltip; other words pass through."""
    meaning = meaning or _MEANINGS.get(symbol)
    return f'<abbr title="{escape(meaning)}">{symbol}</abbr>' if meaning else symbol


TAU, H, C0 = term("τ"), term("h"), term("C₀")


def typeset(formula: str) -> str:
    """A formula as MathML. It is built from the parsed expression, so holds no typed text."""
    # A new server's first page must not wait a second for sympy.
    if formula in OBSERVABLES:
        return formula.replace("^2", "²")
    from weakerror.engine.model.formulas.formula import read_formula

    return read_formula(formula).mathml


def energy_of(spec: Spec) -> str:
    """V, with its parameters' values."""
    potential = spec.problem.potential
    if potential.table:
        energy = f"the table {escape(potential.name)}"
    else:
        energy = potential.formula if potential.name in BUILT_IN else typeset(potential.formula)
    return energy + "".join(f", {typeset(name)} = {value:g}" for name, value in spec.param)


def equation(spec: Spec) -> str:
    """The SDE, and whatever sets its dynamics apart."""
    sigma = "√2" if spec.sigma == DEFAULT_SIGMA else f"{spec.sigma:.4g}"
    slope = "∇V" if spec.problem.planar else "V′"
    sde = f"−{slope}(X) dt + {term('σ')} dw"
    if spec.diffusion is not None:
        drift = f"−{term('β')}{term('D')} {slope}"
        sde = f"({drift} + D′)" if spec.problem.dynamics.diffusion else drift
        sde += " dt + √(2D) dw"
    noise = escape(temperature_of(spec)) or f"{term('σ')} = {sigma} ({term('β')} = {spec.beta:.4g})"
    parts = energy_of(spec), noise, *dynamics_of(spec, typeset, escape)
    return f"dX = {sde} with V = {', '.join(parts)}"


def by_frame(texts: Iterable[str]) -> str:
    """Plain text for each frame of the film. In a pane tagged "framed" it follows the clock."""
    *_, last = every = list(texts)
    return f'<span data-frames="{escape(json.dumps(every))}">{escape(last)}</span>'


def live_only(text: str) -> str:
    """Mark words about a control, so that a saved page, which has no controls, hides them."""
    return f'<span class="live">{text}</span>'


def plain(markup: str, frame: int = -1, formula: str = "") -> str:
    """A caption as text, at one frame of a film, and with `formula` for its typeset maths."""
    text = re.sub(
        r'<span data-frames="(.*?)">.*?</span>',
        lambda match: escape(json.loads(unescape(match[1]))[frame]),
        markup,
    )
    text = re.sub("<math.*?</math>", lambda _: escape(formula), text).replace("</p>", " ")
    text = re.sub(r'<span (class="live"|[^>]*aria-hidden="true")>.*?</span> ?|<[^>]+>', "", text)
    return " ".join(unescape(text).split())


def paragraph(*sentences: str) -> str:
    return f"<p>{' '.join(sentences)}</p>"


def quiet(*sentences: str) -> str:
    return f'<p class="quiet">{" ".join(sentences)}</p>'


def alert(message: str) -> str:
    """An error's plain text, as a paragraph that a screen reader announces."""
    return f'<p class="error" role="alert">{escape(message)}</p>'


def notes_of(kind: str, sentences: list[str]) -> str:
    """Paragraphs for the notes under a plot. Caveats are left to the banner above the plots."""
    notes = map(in_labels, without_caveats(sentences))
    return "".join(f'<p class="{kind}">{escape(note)}</p>' for note in notes)


def caveats_of(notes: Iterable[str]) -> str:
    """The banner's paragraphs: one for each distinct caveat among `notes`."""
    caveats = dict.fromkeys(map(in_labels, caveats_in(notes)))
    return "".join(f'<p class="warning"><b>Warning.</b> {escape(note)}</p>' for note in caveats)


def step_is(spec: BaseSpec, h: float) -> str:
    """Such as "h = 0.02 ps"."""
    return f"{H} = {h:.3g}{unit_of(spec, TIME)}"


def time_is(spec: BaseSpec, time: float) -> str:
    """Such as "τ = 9 ps"."""
    return f"{TAU} = {time:g}{unit_of(spec, TIME)}"


def scheme_name(name: str) -> str:
    style = look(name)
    marker = f'<span style="color:{style.colour}" aria-hidden="true">{style.symbol}</span>'
    return f'<b class="scheme">{marker} {term(style.label)}</b>'


def key(entries: Mapping[str, str]) -> str:
    """A legend, from kinds of mark (a dash pattern, or a shape in `_swatch`) to their text."""
    items = "".join(
        f"<li>{_swatch(kind)}<span>{text}</span></li>" for kind, text in entries.items()
    )
    return f'<ul class="key">{items}</ul>'


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    head = "".join(f"<th>{cell}</th>" for cell in headings)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _swatch(kind: str) -> str:
    shade = f'<rect width="28" height="14" fill="{INK}" opacity="0.3"/>'
    dot = f'<circle cx="14" cy="7" r="4" fill="{INK}"/>'
    shapes = {
        "noise": shade,
        "bars": f'<path d="M2 14V8h8V2h8v4h8v8z" fill="{INK}" opacity="0.6"/>',
        "marks": shade + dot,
        "band": f'{shade}<path d="M0 7h28" stroke="{INK}" stroke-width="1.5"/>',
        "bar": f'<path d="M14 0v14" stroke="{INK}" stroke-width="1.5"/>{dot}',
        "little": f'<rect x="7" width="14" height="14" fill="{TOO_LITTLE}"/>',
        "much": f'<rect x="7" width="14" height="14" fill="{TOO_MUCH}"/>',
        "blank": f'<rect x="7.5" y="0.5" width="13" height="13" fill="none" stroke="{INK}"/>',
        "walkers": f'<path d="M0 2Q14 20 28 2" fill="none" stroke="{POTENTIAL}" stroke-width="3"/>'
        + dot,
        "cross": f'<path d="M8 1l12 12M20 1L8 13" stroke="{INK}" stroke-width="1.5"/>',
        "bound": f'<path d="M9 3h10l-5 9z" fill="none" stroke="{INK}" stroke-width="1.5"/>',
    }
    dashes = " ".join(map(str, DASHES.get(kind, []))) or "none"
    line = f'<path d="M0 7h28" stroke="{INK}" stroke-width="2" stroke-dasharray="{dashes}"/>'
    shape = shapes.get(kind, line)
    return f'<svg width="28" height="14" aria-hidden="true">{shape}</svg>'
