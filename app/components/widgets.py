"""Panel's widgets in the page's style, and their ties to the state."""

import time
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import TypeVar, cast

import panel as pn
import param
from param.parameterized import Event

from .state.base import State
from .text import SharedStyles, static_file

W = TypeVar("W", bound=pn.widgets.Widget)
V = TypeVar("V")

_SECONDS_HELD = 2.0


@cache
def _sharing_styles(kind: type) -> type:
    return type(kind.__name__, (SharedStyles, kind), {"keeps_panels_styles": True})


def styled(kind: type[W], **options: object) -> W:
    widget = _sharing_styles(cast(type, kind))(
        stylesheets=[static_file("widgets.css")], margin=0, **options
    )
    # Panel would wait 50 ms before it passes on a change.
    widget._debounce = 0
    return widget


def wide(kind: type[W], **options: object) -> W:
    return styled(kind, sizing_mode="stretch_width", **options)


def button(label: str, action: Callable[[], object], **options: object) -> pn.widgets.Button:
    return styled(pn.widgets.Button, label=label, on_click=lambda _: action(), **options)


def choice(label: str, options: Mapping[str, object]) -> pn.widgets.RadioButtonGroup:
    """A row of radio buttons. static/labels.js gives the label to screen readers."""
    return styled(pn.widgets.RadioButtonGroup, options=options, tags=["group", label])


def link(
    widget: W, owner: param.Parameterized, name: str, shown: Callable[[V], V] = lambda value: value
) -> W:
    """Keep a widget's value and a parameter equal, as `shown`, whichever of them changes."""

    def store(event: Event) -> None:
        if event.new != shown(getattr(owner, name)):
            setattr(owner, name, event.new)

    widget.value = shown(getattr(owner, name))
    owner.param.watch(lambda _: setattr(widget, "value", shown(getattr(owner, name))), name)
    widget.param.watch(store, "value")
    return widget


def live_slider(
    state: State, label: str, choose: Callable[[str], None]
) -> tuple[pn.widgets.FloatSlider, Callable[..., None]]:
    """A slider that calls `choose` as it is dragged, and a function that moves it silently."""
    slider, moved, placing = wide(pn.widgets.FloatSlider, label=label), 0.0, False

    def place(**values: float) -> None:
        nonlocal placing
        # The settings lag behind a drag, and must not pull the handle back.
        if time.monotonic() - moved > _SECONDS_HELD:
            placing = True
            slider.param.update(**values)
            placing = False

    def move(event: Event) -> None:
        nonlocal moved
        if not placing:
            moved = time.monotonic()
            state.drag(partial(choose, f"{event.new:.6g}"))

    def release(event: Event) -> None:
        nonlocal moved
        moved = 0.0
        state.drag(None)
        choose(f"{event.new:.6g}")

    slider.param.watch(move, "value")
    slider.param.watch(release, "value_throttled")
    return slider, place


def mark_when_refused(widget: W, state: State, field: str) -> W:
    classes = list(widget.css_classes)

    def mark(*_: object) -> None:
        refused = state.error and state.error.field == field
        widget.css_classes = [*classes, "refused"] if refused else list(classes)

    mark()
    state.param.watch(mark, "error")
    return widget
