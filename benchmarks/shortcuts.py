"""What each of the server's shortcuts saves: the finite-time page with one left out at a time."""

import gc
import time

from bokeh.document import Document
from bokeh.protocol import Protocol
from panel.pane import HTML

from tests.app.pages import sampled_throughout, settle
from weakerror.app.components.text import Text
from weakerror.app.server import shortcuts
from weakerror.app.server.scheduler import FairScheduler
from weakerror.app.studies.transient.page import TransientPage
from weakerror.engine.running.pool import Pool

ROUNDS, FRAMES = 11, 5
PATCHES = (*shortcuts.REPLACEMENTS, (Text, "_update", HTML._update, Text._update))


def visit(pool: Pool, validated: bool) -> tuple[float, float, float]:
    """Milliseconds to open it and to draw a frame, and a frame's writes to the socket."""
    document, events = Document(), []
    shortcuts.adopt(document)

    def send() -> int:
        message = Protocol().create("PATCH-DOC", events)
        assert message.content_json
        events.clear()
        return 3 + 2 * len(message.buffers)

    began = time.thread_time()
    page = TransientPage(pool)
    page.complete()
    document.add_root(page.view.get_root(document))
    if validated:
        Document.validate(document)
    assert Protocol().create("PULL-DOC-REPLY", "1", document).content_json
    document.on_change(events.append)
    opened = time.thread_time()
    for frame in range(FRAMES):
        page.state.param.update(
            measure=("kl", "l2")[frame % 2], inspected=("euler", "lm")[frame % 2]
        )
        writes = send()
    drawn = time.thread_time()
    page.state.close()
    return 1e3 * (opened - began), 1e3 * (drawn - opened) / FRAMES, writes


if __name__ == "__main__":
    names = [name for _, name, _, _ in PATCHES] + ["validate"]
    cases = {"nothing": [], **{name: [name] for name in names}, "everything": names}
    timings: dict[str, list[tuple[float, float, float]]] = {case: [] for case in cases}
    shortcuts.warming_up.set(True)
    with FairScheduler(2, cache_bytes=2**27) as workers:
        host = TransientPage(workers)
        host.complete()
        settle(host.state, sampled_throughout)
        host.state.pause()
        gc.freeze()
        gc.disable()
        for _ in range(ROUNDS):
            for case, left_out in cases.items():
                for owner, name, original, replacement in PATCHES:
                    setattr(owner, name, original if name in left_out else replacement)
                gc.collect()
                timings[case].append(visit(workers, "validate" in left_out))
    for case, rows in timings.items():
        opening, frame, writes = map(min, zip(*rows, strict=True))
        print(f"without {case}: opens in {opening:.0f} ms; a frame {frame:.1f} ms, {writes} writes")
