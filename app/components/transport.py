"""The buttons that run the sampling, and its progress."""

from functools import partial

import panel as pn
from panel.viewable import Viewable

from weakerror.engine.running.streams import DamagedState
from weakerror.engine.running.work import Phase, Snapshot

from ..server.limits import extensible, limits
from . import wording
from .state.base import State
from .text import alert, box, html
from .widgets import button

_PHASE_TEXT = {
    Phase.SOLVING: "Solving for the exact laws…",
    Phase.COMPILING: "Compiling the sampler; this is slow only the first time…",
    Phase.SAMPLING: "Sampling",
    Phase.PAUSED: "Paused",
    Phase.FINISHED: "Finished",
    Phase.SPENT: "Stopped",
}


def run_bar(state: State, *more: Viewable) -> pn.Column:
    """The sampling status and its buttons. They are text, so none looks like a film's Play."""
    word = partial(button, css_classes=["word"])
    switch = word("", lambda: (state.pause if state.snapshot.phase.busy else state.run)())
    reset, status = word("Reset", state.reset), html(css_classes=["grow", "news"])

    def update(*_: object) -> None:
        phase = state.snapshot.phase
        if phase.busy:
            label = "Stop sampling"
        elif phase.ended:
            label = "Sample more"
        else:
            label = "Sample"
        switch.param.update(label=label, disabled=phase.ended and not extensible(state.snapshot))
        # Where nothing is sampled, there is nothing to run or discard.
        switch.visible = reset.visible = getattr(state.snapshot.spec, "method", "") != "exact"
        status.object = _status(state)

    update()
    state.param.watch(update, "snapshot")
    return box("toolbar top", status, switch, reset, *more)


def _status(state: State) -> str:
    snapshot = state.snapshot
    if failure := snapshot.failure:
        return alert(_explained(failure))
    parts = [f"<b>{_PHASE_TEXT[snapshot.phase]}</b>"]
    if snapshot.steps_done or snapshot.phase not in (Phase.SOLVING, Phase.COMPILING):
        parts.append(state.amount_sampled)
    if speed := state.steps_per_second:
        parts.append(f"{wording.count(speed)} steps/s")
    if snapshot.phase in (Phase.SAMPLING, Phase.SPENT) and snapshot.steps_planned:
        parts.append(f"{snapshot.steps_done / snapshot.steps_planned:.0%}")
    return f'<p class="status progress">{" · ".join([*parts, *_budget(snapshot)])}</p>'


def _explained(failure: BaseException) -> str:
    if isinstance(failure, DamagedState):
        return f"The run file is damaged: {failure}. “Sample” starts its study afresh."
    return f"A worker failed ({type(failure).__name__}: {failure}). “Sample” tries again."


def _budget(snapshot: Snapshot) -> list[str]:
    budget = wording.allowance(snapshot.budget)
    if snapshot.phase.ended and not extensible(snapshot):
        return [
            f"sorry, this server gives a study at most {wording.allowance(limits().max_seconds)}. "
            "Save the run file, and continue it with <code>weakerror resume</code>."
        ]
    if snapshot.phase is Phase.SPENT:
        return [f"it has used its budget of {budget}; “Sample more” extends that"]
    if snapshot.phase is Phase.SAMPLING:
        meaning = (
            f"The workers' time that it may take before it asks. Used: {snapshot.seconds:.0f} s."
        )
        return [f'<abbr title="{meaning}">budget</abbr> {budget}']
    return []
