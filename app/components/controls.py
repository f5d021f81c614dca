"""The widgets that choose the experiment, and what they say of settings that were refused."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from html import escape

import panel as pn
from panel.viewable import Viewable
from param.parameterized import Event, batch_call_watchers

from weakerror.engine.model.potentials.base import DEFAULT_SIGMA, Potential
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.schemes.estimators import label_of
from weakerror.engine.schemes.own import definitions
from weakerror.engine.schemes.variants import VARIANTS
from weakerror.engine.specs.settings import DEFINE, OBSERVABLE, declared
from weakerror.engine.specs.spec import Spec

from .dynamics import temperature_of, with_unit
from .formula import parameter_sliders, potential_panel, with_diffusion_table
from .labels import in_labels
from .state.base import State
from .state.settings import slid_value
from .text import box, html, term
from .widgets import link, live_slider, mark_when_refused, wide
from .wording import shortened

_MOST_WARNINGS = 6
# A page may have this field though its study has no such setting.
_SHARED = declared(OBSERVABLE)


@dataclass(frozen=True)
class Field:
    """How a page shows a setting. With a slider or options it is in view, or else folded away."""

    # An empty label or tooltip is taken from the study's declaration of the setting.
    label: str = ""
    tooltip: str = ""
    # Start, end and step. Values beyond them can be typed.
    slider: tuple[float, float, float] | None = None
    # The factor on the slider's range for a potential. By default, its unit of time.
    scale: Callable[[Potential], float] | None = None
    # The values to choose from, by their labels, if it is not typed.
    options: dict[str, str] | None = None
    # Whether it is in view, though it is only typed.
    shown: bool = False
    # Whether only a link can give it, or else a card has its widget.
    hidden: bool = False


@dataclass(frozen=True)
class Form:
    schemes: Iterable[str]
    # Any other setting of the page gets a plain field, folded away.
    fields: dict[str, Field]
    # What stands first: the choice of the potential or system, unless that is one of the `fields`.
    potential: Callable[[State], Viewable] | None = potential_panel


SIGMA = Field(
    slider=(0.4, 3.0, 0.05), scale=lambda potential: potential.default_sigma / DEFAULT_SIGMA
)
FIRST_STEP = Field("Smallest h", "The first step size of the sweep, or a list of them all.")
SWEEP_FIELDS = {
    "size": Field("Step sizes", "How many step sizes the sweep has."),
    "ratio": Field("Ratio", "Each step size is this many times the one before."),
}
# These have widgets of their own.
_NOT_FOLDED = {"potential", "smoothing", "periodic", "scheme", "define", "step", "observable"}


def described(state: State, name: str, field: Field | None = None) -> Field:
    """The field, with the label and the tooltip that it lacks taken from its declaration."""
    field, setting = field or Field(), state.settings.study.settings.get(name) or _SHARED.get(name)
    if not setting:
        return field
    return replace(
        field, label=field.label or setting.label, tooltip=field.tooltip or setting.meaning
    )


def with_its_unit(state: State, name: str, label: str) -> str:
    """The label of this setting, with the unit of a bare number if the problem has units."""
    spec, setting = state.snapshot.spec, state.settings.study.settings.get(name)
    if setting and setting.dimension and name != "mass":
        return with_unit(label, spec, setting.dimension)
    return f"{label} (K)" if name == "temperature" else label


def settings_panel(state: State, form: Form) -> pn.Column:
    settings = state.settings
    schemes = wide(
        pn.widgets.CheckButtonGroup,
        options=_offered(state, form, settings.define),
        css_classes=["chips"],
        tags=["group", "Schemes to compare"],
    )

    def offer(*_: object) -> None:
        with suppress(SpecError):
            if (options := _offered(state, form, settings.define)) != schemes.options:
                schemes.param.update(options=options, value=settings.scheme)

    state.param.watch(offer, "query")
    slid = {
        name: box("field", text_field(state, name, field), _slider(state, name, field))
        for name, field in form.fields.items()
        if field.slider
    }
    if "sigma" in slid:
        slid["sigma"].append(_beta(state, slid["sigma"].objects[:]))
    more, unfold = box("stack"), wide(pn.widgets.Toggle, label="More settings")

    def show_more(event: Event) -> None:
        """Build the folded fields on first use, as most visitors never open them."""
        if not more.objects:
            others = [n for n in settings.study.settings if n in {*settings.param} - _NOT_FOLDED]
            fields = form.fields | {name: Field() for name in others if name not in form.fields}
            more[:] = [
                _folded(state, name, field)
                for name, field in fields.items()
                if not (field.slider or field.options or field.shown or field.hidden)
            ]
            if "define" in settings.study.settings:
                more.insert(0, _definition(state, form, schemes))
        more.visible = event.new

    more.visible = False
    unfold.param.watch(show_more, "value")
    menus = [_options(state, name, field) for name, field in form.fields.items() if field.options]
    typed = [text_field(state, name, field) for name, field in form.fields.items() if field.shown]
    first = form.potential(state) if form.potential else box("stack", *menus)
    in_view = box("fields", *typed, *slid.values(), *(menus if form.potential else ()))
    # On a phone they would push the first plot off the screen.
    phone = wide(pn.widgets.Toggle, label="Settings", css_classes=["phone"])
    chosen = first, parameter_sliders(state), link(schemes, settings, "scheme")
    panel = box("controls", phone, *chosen, in_view, unfold, more)

    def fold(event: Event) -> None:
        panel.css_classes = ["controls", "open"] if event.new else ["controls"]

    phone.param.watch(fold, "value")
    return panel


def _offered(state: State, form: Form, define: str) -> dict[str, str]:
    """The schemes for a D that varies are offered only where it does, or if they are chosen."""
    spec = state.snapshot.spec
    varies = isinstance(spec, Spec) and bool(spec.problem.dynamics.diffusion)
    variants = [name for name in VARIANTS if varies or name in state.settings.scheme]
    names = *form.schemes, *variants, *definitions(define)
    return {spec.labels.get(name) or label_of(name): name for name in names}


def _folded(state: State, name: str, field: Field) -> Viewable:
    setting = state.settings.study.settings.get(name)
    if setting and setting.kind.names:
        options = {each.capitalize(): each for each in setting.kind.names}
        return _options(state, name, replace(field, options=options))
    typed = text_field(state, name, field)
    return with_diffusion_table(state, typed) if name == "diffusion" else typed


def _definition(state: State, form: Form, schemes: pn.widgets.Widget) -> pn.widgets.TextInput:
    """The field for a user's own scheme, which is then added to those that are compared."""
    settings = state.settings
    text = wide(
        pn.widgets.TextInput,
        label=DEFINE.label,
        value=settings.define,
        placeholder="mine: x_next = x + h*a(x) + w",
        description="A name, a colon and a step. The workshop has examples.",
    )

    def define(event: Event) -> None:
        with batch_call_watchers(settings):
            settings.define = event.new
            # The settings' own refusal says what is wrong with it.
            with suppress(SpecError):
                options = _offered(state, form, event.new)
                unchosen = set(schemes.values) - set(settings.scheme)
                chosen = [name for name in options.values() if name not in unchosen]
                schemes.param.update(options=options, value=chosen)

    text.param.watch(define, "value")
    return mark_when_refused(text, state, "define")


def refusal(state: State, form: Form) -> pn.pane.HTML:
    """Says which field was refused and why."""
    pane = html(visible=False, css_classes=["alert"])

    def update(*_: object) -> None:
        if error := state.error:
            label = described(state, error.field, form.fields.get(error.field)).label
            pane.object = refused(label, error.reason)
        pane.visible = error is not None

    state.param.watch(update, "error")
    return pane


def refused(label: str, reason: str) -> str:
    return (
        f'<p class="error" role="alert"><b>{label}:</b> {escape(in_labels(reason))} '
        "The plots keep the last good settings.</p>"
    )


def _beta(state: State, for_sigma: list[Viewable]) -> pn.pane.HTML:
    """The line that gives β for the chosen σ. A typed temperature hides σ's widgets."""
    pane = html()

    def show(*_: object) -> None:
        spec = state.snapshot.spec
        overruled = bool(getattr(state.settings, "temperature", "").strip())
        text = f"{term('β')} = {spec.beta:.4g}"
        if isinstance(spec, Spec):
            text = escape(temperature_of(spec)) if spec.units else text
            if not overruled and spec.diffusion is not None:
                text += f". With a {term('D')}, σ sets only that."
        pane.object = f'<p class="quiet">{text}</p>'
        for widget in for_sigma:
            widget.visible = not overruled

    show()
    state.param.watch(show, "snapshot")
    return pane


def text_field(state: State, name: str, field: Field, **options: object) -> pn.widgets.TextInput:
    """A setting's text box. While empty, it shows in grey the value that is used."""
    field = described(state, name, field)
    widget = wide(pn.widgets.TextInput, label=field.label, description=field.tooltip, **options)

    def suggest(*_: object) -> None:
        spec = state.snapshot.spec
        widget.label = with_its_unit(state, name, field.label)
        if not widget.value:
            widget.placeholder = _text_of(spec.h[:1] if name == "h" else getattr(spec, name, None))

    link(widget, state.settings, name, shortened)
    suggest()
    state.param.watch(suggest, "snapshot")
    return mark_when_refused(widget, state, name)


def _text_of(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(f"{item:.4g}" if isinstance(item, float) else str(item) for item in value)
    return f"{value:g}" if value and isinstance(value, float) else str(value or "")


def _slider(state: State, name: str, field: Field) -> pn.widgets.FloatSlider:
    assert field.slider
    start, end, step = field.slider
    label = described(state, name, field).label
    slider, place = live_slider(state, label, partial(setattr, state.settings, name))
    slider.tags = ["slider", name]

    def follow(*_: object) -> None:
        spec, unit = state.snapshot.spec, 1.0
        if isinstance(spec, Spec):
            potential = spec.problem.potential
            unit = _rounded(field.scale(potential)) if field.scale else potential.units.time
        value = slid_value(spec, name)
        low, high = start * unit, end * unit
        place(start=low, end=high, step=step * unit, value=min(max(value, low), high))

    follow()
    state.param.watch(follow, ["query", "error"])
    return slider


def _rounded(scale: float) -> float:
    """Round to 1, 2 or 5 times a power of ten, so that a slider stops at round numbers."""
    power = 10.0 ** math.floor(math.log10(scale))
    return min((lead * power for lead in (1, 2, 5, 10)), key=lambda v: abs(math.log(v / scale)))


def _options(state: State, name: str, field: Field) -> pn.widgets.Select:
    field = described(state, name, field)
    menu = wide(
        pn.widgets.Select, label=field.label, description=field.tooltip, options=field.options
    )
    return link(menu, state.settings, name)


def link_warnings(state: State) -> pn.pane.HTML:
    """The parts of the link that were left out, shown until a setting is changed."""
    warnings = state.link_warnings
    listed = "".join(f"<br>{escape(warning)}" for warning in warnings[:_MOST_WARNINGS])
    text = f'<p class="warning" role="alert"><b>Parts of the link were left out.</b>{listed}</p>'
    pane = html(text if warnings else "", visible=bool(warnings))

    def dismiss(*_: object) -> None:
        pane.visible = False

    state.param.watch(dismiss, "query")
    return pane
