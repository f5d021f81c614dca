"""`--show`: a study's page, on a spec that only this process holds."""

from typing import Protocol, cast

from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.study import Study

from .serve import serve


class _Host(Protocol):
    """The state of a page whose study `shows`."""

    def offer(self, spec: Study) -> str:
        """Let visitors choose this spec, and give the query that opens it."""


def show(
    spec: Study, port: str | None, workers: object, scheduler: str | None, **output: object
) -> None:
    """It serves this machine alone, whatever the environment says, as it runs the user's code."""
    for name in (name for name, value in output.items() if value):
        raise SpecError(name, "it does not go with --show; the page has its own downloads.")
    from ..server.starting import prepare

    prepare()
    from ..studies.pages import PAGES

    query = cast(_Host, PAGES[spec.name].state_type).offer(spec)
    serve(True, workers, scheduler, f"?page={spec.name}&{query}", port=port, address="localhost")
