"""A finished run as one HTML file: its page is opened here, with no server, and saved."""

from weakerror.engine.running.pool import Pool
from weakerror.engine.storage.run_files import RunFile

from .components.state.base import Opening, StoredRun
from .studies.pages import PAGES, page_for


def web_page(run: RunFile, workers: object) -> bytes:
    name, spec = page_for(run.spec)
    with Pool(workers) as pool:
        page = PAGES[name](pool, Opening(stored=StoredRun("", spec, run.saved)))
        try:
            page.complete()
            page.state.finish_solving()
            return page.saved()()
        finally:
            page.state.close()
