"""`--show`: a study's page, on a spec that only this process holds."""

import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, cast

from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.specs.study import Study
from weakerror.engine.storage.checkpoints import stamp

from .serve import serve

_POLL_SECONDS = 0.2


class _Host(Protocol):
    """The state class of a page that `--show` can open."""

    def offer(self, spec: Study) -> str:
        """Let visitors choose this spec, and give the query that opens it."""


def show(
    read: Callable[[], Study],
    port: str | None,
    workers: object,
    scheduler: str | None,
    **output: object,
) -> None:
    """Serve the study's page to this machine only, since it runs the user's own code."""
    for name in (name for name, value in output.items() if value):
        raise SpecError(name, "it does not go with --show; the page has its own downloads.")
    spec = read()
    from ..server.starting import prepare

    prepare()
    from ..studies.pages import PAGES

    host = cast(_Host, PAGES[spec.name].state_type)
    query = host.offer(spec)
    for file in spec.code_files.values():
        _tell(f"{file} is read again when you save it. Restart to change a module that it imports.")
        threading.Thread(target=_follow, args=[file, read, host, query], daemon=True).start()
    serve(True, workers, scheduler, f"?page={spec.name}&{query}", port=port, address="localhost")


def _follow(file: Path, read: Callable[[], Study], host: _Host, query: str) -> None:
    """Offer the spec anew whenever its file has changed. `query` is the one that was opened."""
    read_at = stamp(file)
    while True:
        time.sleep(_POLL_SECONDS)
        if stamp(file) == read_at:
            continue
        read_at = stamp(file)
        try:
            spec = read()
        except SpecError as error:
            _tell(f"The page keeps the earlier {file}: {error.reason}")
            continue
        # The address holds settings of the file's, such as β, which a reload would keep.
        if (latest := host.offer(spec)) == query:
            _tell(f"{file} was read again; reload the page.")
        else:
            _tell(f"{file} was read again; end the page's address with ?page={spec.name}&{latest}")


def _tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
