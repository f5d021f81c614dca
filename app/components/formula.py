"""The widgets that choose V or D: from the gallery, typed with its parameters, or as a table."""

from functools import cache, partial
from typing import cast

import panel as pn
from panel.viewable import Viewable
from param.parameterized import Event

from weakerror.engine.model.reading.fields import MAX_PARAMETER
from weakerror.engine.model.tables.files.reader import MAX_BYTES
from weakerror.engine.model.units import ORDINARY_VALUES, unit_of
from weakerror.engine.specs.settings import SMOOTHING
from weakerror.engine.specs.spec import Spec

from .state.base import State
from .state.settings import BaseSettings, Settings
from .text import box, html, notes_of
from .widgets import button, link, live_slider, mark_when_refused, wide

_OWN, _TABLE = "own", "table"
# By the number of axes.
_FORMATS = {1: "x and V: fes.dat, .xvg, LAMMPS or CSV", 2: "x, y and V: fes.dat, WHAM or CSV"}
_SLIDER_REACH = 5.0


def table_chooser(described: str, kind: str) -> pn.pane.HTML:
    """An upload field, which sends its file as a bridge message named `kind`."""
    return html(
        f'<label class="file"><b>Upload</b> {described} <input type="file" '
        f"onchange=\"weakerror.upload(this, {MAX_BYTES}, '{kind}')\"></label>"
    )


def potential_panel(state: State) -> pn.Column:
    settings = state.settings
    assert isinstance(settings, Settings)
    options = {f"{p.label}: {p.formula}": name for name, p in settings.gallery.items()}
    options["Your own formula…"] = _OWN
    options["Your own table…"] = _TABLE
    gallery = wide(
        pn.widgets.Select,
        label="Potential",
        description="The energy V. Each comes with its own step size, horizon and start.",
        options=options,
    )
    formula = wide(
        pn.widgets.TextInput,
        label="Formula",
        description=f"Such as {settings.example}. Any other name becomes a slider.",
    )
    periodic = link(wide(pn.widgets.Toggle, label="Periodic over the domain"), settings, "periodic")
    own, remarks = box("stack"), cache(html)
    panel = box("stack", gallery, own)
    typing = mark_when_refused(formula, state, "potential"), periodic
    uploading = cache(lambda: _table_widgets(state, settings.axes, periodic))

    def chosen() -> str:
        if settings.table:
            return _TABLE
        return _OWN if settings.typed else settings.potential

    def follow(*_: object) -> None:
        gallery.value = chosen()
        if chosen() == _OWN:
            formula.value = settings.potential

    def choose(*_: object) -> None:
        if gallery.value in (_OWN, _TABLE):
            own.objects = list(typing if gallery.value == _OWN else uploading())
        own.visible = gallery.value in (_OWN, _TABLE)
        if gallery.value == _OWN != chosen():
            set_potential(formula.value or settings.example)
        elif gallery.value not in (_TABLE, chosen()):
            set_potential(gallery.value)

    def set_potential(potential: str) -> None:
        state.attempt(lambda trial: trial.choose_potential(potential))

    def retype(event: Event) -> None:
        if chosen() == _OWN:
            settings.potential = event.new
        else:
            set_potential(event.new)

    def revert_choice(*_: object) -> None:
        """Undo a refused choice from the gallery. A refused formula or table stays, to mend."""
        if state.error and gallery.value in settings.gallery:
            follow()

    def say_what_was_read(*_: object) -> None:
        potential = cast(Spec, state.snapshot.spec).problem.potential
        notes = list(potential.remarks) if settings.table or settings.diffusion_table else []
        if notes or len(panel) > 2:
            remarks().object = notes_of("quiet", notes)
            panel.objects = [gallery, own, remarks()]

    follow()
    choose()
    say_what_was_read()
    state.param.watch(say_what_was_read, "query")
    settings.param.watch(follow, ["potential", "table"])
    state.param.watch(revert_choice, "error")
    gallery.param.watch(choose, "value")
    formula.param.watch(retype, "value")
    return panel


def with_diffusion_table(state: State, typed: pn.widgets.TextInput) -> pn.Column:
    """The field for D, with a way to upload it instead."""
    settings = state.settings
    assert isinstance(settings, Settings)
    remove = partial(settings.param.update, diffusion_table=None, diffusion_units="")
    drop = button("Remove the table of D", remove)

    def follow(*_: object) -> None:
        drop.visible = bool(settings.diffusion_table)

    follow()
    settings.param.watch(follow, "diffusion_table")
    return box("stack", typed, table_chooser("x and D", "diffusionTable"), drop)


def parameter_sliders(state: State) -> pn.Column:
    settings, sliders = state.settings, box("stack")
    shown: dict[str, pn.Column] = {}

    def follow(*_: object) -> None:
        """Show a slider for each parameter, once the settings have been read on their thread."""
        names = settings.slider_names()
        if names is not None and names != tuple(shown):
            kept = {name: shown.get(name) or _parameter(state, settings, name) for name in names}
            shown.clear()
            shown.update(kept)
            sliders[:] = list(kept.values())
        sliders.visible = bool(shown)

    follow()
    state.param.watch(follow, ["query", "error"])
    return sliders


def _table_widgets(state: State, axes: int, periodic: Viewable) -> list[Viewable]:
    smoothing = wide(
        pn.widgets.TextInput, label=SMOOTHING.label, placeholder="0", description=SMOOTHING.meaning
    )

    def show(*_: object) -> None:
        table = cast(Spec, state.snapshot.spec).problem.potential.table
        smoothing.disabled = not table
        periodic.visible = not (table and any(table.periods))

    show()
    state.param.watch(show, "query")
    link(mark_when_refused(smoothing, state, "smoothing"), state.settings, "smoothing")
    return [table_chooser(_FORMATS[axes], "table"), smoothing, periodic]


def _parameter(state: State, settings: BaseSettings, name: str) -> pn.Column:
    typed = wide(pn.widgets.TextInput, label=f"Parameter {name}", value=settings.value_of(name))
    slider, place = live_slider(state, name, partial(setattr, typed, "value"))
    place(start=-_SLIDER_REACH, end=_SLIDER_REACH)

    def follow(*_: object) -> None:
        try:
            value = float(typed.value)
        except ValueError:
            return
        if abs(value) <= MAX_PARAMETER:
            least = _SLIDER_REACH * min(1, unit_of(abs(value), ORDINARY_VALUES))
            # The range stays while it suits the value, so that a drag does not move it.
            suits = not value or (
                least <= slider.end and slider.step / 2 <= abs(value) <= slider.end
            )
            new_reach = 2 * abs(value) if abs(value) > least else least
            reach = slider.end if suits else new_reach
            place(start=-reach, end=reach, step=reach / 100, value=value)

    follow()
    typed.param.watch(lambda event: settings.set_value(name, event.new), "value")
    typed.param.watch(follow, "value")
    return box("field", typed, slider)
