"""Files that visitors open. A run waits in the server's cache, under a token in the address."""

import asyncio
import base64
import io
import secrets
from functools import cache, partial
from typing import cast

from weakerror.engine.files.text_files import FileError
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.tables.files import reader as table_files
from weakerror.engine.model.tables.table import Table
from weakerror.engine.specs.study import Fields
from weakerror.engine.storage.run_files import read_run

from ..components.page import Page
from ..components.state.base import State, StoredRun
from ..components.state.settings import Settings
from ..studies.pages import page_for
from .limits import MEGABYTE, UPLOAD_BYTES
from .scheduler import shared_pool

_LONGEST_NAME = 60


def read_table(file: Fields, field: str) -> Table:
    """An uploaded table. Of one that is too large, only the size is sent."""
    name = str(file["name"])[:_LONGEST_NAME]
    if file["size"] > table_files.MAX_BYTES:
        limit = f"{table_files.MAX_BYTES / 1e6:g} MB"
        raise SpecError(field, f"{name} is over the limit of {limit}; use fewer rows.")
    return table_files.parse_table(name, base64.b64decode(file["content"]), field)


def receive_table(state: State, file: Fields, field: str = "potential") -> None:
    """Use an uploaded table as the potential, or as the diffusion coefficient."""
    read = cache(partial(read_table, file, field))
    if isinstance(state.settings, Settings) and field == "potential":
        state.attempt(lambda trial: trial.choose_potential(table=read))
    elif isinstance(state.settings, Settings) and field in state.settings.param:
        state.attempt(lambda trial: trial.param.update(diffusion_table=read, diffusion=""))


async def receive_run(page: Page, file: Fields) -> None:
    """Open an uploaded run file on its page. Of one that is too large, only the size is sent."""
    name = str(file["name"])[:_LONGEST_NAME]
    try:
        content = base64.b64decode(file["content"])
        page.bridge.send(go=f"run={await asyncio.to_thread(store, name, content, file['size'])}")
    except FileError as error:
        page.keep.refuse(error)


def store(name: str, content: bytes, size: int = 0) -> str:
    """Check an uploaded run file, put it in the cache, and return the token that finds it."""
    if max(size, len(content)) > UPLOAD_BYTES:
        raise FileError(
            name,
            f"it is over the dashboard's limit of {UPLOAD_BYTES // MEGABYTE} MB. Use `weakerror "
            "resume` with --figure or --json instead.",
        )
    token, run = secrets.token_urlsafe(12), read_run(io.BytesIO(content), name, UPLOAD_BYTES)
    try:
        page, spec = page_for(run.spec)
        State.check_size(spec)
    except SpecError as error:
        raise FileError(name, error.reason) from None
    held = sum(array.nbytes for arrays in run.saved.values() for array in arrays.values())
    upload = page, StoredRun(token, spec, run.saved)
    shared_pool().cache.keep((StoredRun, token), upload, held + len(content) // 4)
    return token


def find(token: str) -> tuple[str, StoredRun] | None:
    """An uploaded run and the name of the page that shows it, if the cache still holds it."""
    return cast(tuple[str, StoredRun] | None, shared_pool().cache.find((StoredRun, token)))
