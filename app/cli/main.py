"""Runs a command, and reports what went wrong."""

import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from weakerror.engine.files.text_files import FileError
from weakerror.engine.model.reading.fields import SpecError
from weakerror.engine.model.tables.files.paths import with_table
from weakerror.engine.running.interruption import THREAD_PREFIX
from weakerror.engine.specs.study import Fields, Study
from weakerror.engine.storage.spec_files import open_spec
from weakerror.engine.studies.catalogue import STUDIES

from ..components.spelling import spell_out_streams
from .options import read_options
from .serve import read_lessons, serve
from .show import show


def main(arguments: Sequence[str] | None = None) -> int:
    spell_out_streams()
    options = read_options(sys.argv[1:] if arguments is None else arguments)
    command = options.pop("command")
    try:
        with _stopping_as_on_ctrl_c():
            return _perform(command, options)
    except SpecError as error:
        # An upper-case name is an environment variable's.
        name = error.field if error.field.isupper() else f"--{error.field}"
        return _fail(command, f"{name}: {error.reason}", error, 2)
    except FileError as error:
        return _fail(command, str(error), error, 2)
    except KeyboardInterrupt as error:
        status = _fail(command, "interrupted.", error, 130)
        if arguments is None:
            _leave_if_held_up(status)
        return status
    except BrokenPipeError:
        return 141


def _perform(command: str, options: Fields) -> int:
    """Run a command, and return its exit status.

    The imports are late, so that help and refusals do not wait for scipy, numba or Panel.
    """
    if command == "serve":
        serve(**options)
        return 0
    if command == "reproduce":
        from ..reproduction.command import reproduce

        return reproduce(**options)
    if command == "lessons":
        own = read_lessons(options.pop("lessons"))
        from ..lessons.site import write_site

        return write_site(own=own, **options)
    if command == "run":
        spec = open_spec(options.pop("file"))
    elif command in STUDIES:
        study = STUDIES[command]
        given = {name: options.pop(name) for name in study.settings}

        def read() -> Study:
            return study.read(study.opened(with_table(given)))

        port = options.pop("port", None)
        if options.pop("show", False):
            show(read, port, **options)
            return 0
        spec = read()
    from weakerror.engine.interface.batch import Job

    from .studies import finish

    if command == "resume":
        more = {name: options.pop(name) for name in ("paths", "horizon", "force")}
        job = Job.resumed(options.pop("file"), more)
    else:
        job = Job.new(spec, options.pop("out"), options["overwrite"])
    return finish(job, **options)


def _fail(command: str, message: str, error: BaseException, status: int) -> int:
    print(f"weakerror {command}: {message}", *getattr(error, "__notes__", ()), file=sys.stderr)
    return status


def _leave_if_held_up(status: int) -> None:
    """Exit now if a worker is still inside a slow force. The run has already been saved."""
    if any(thread.name.startswith(THREAD_PREFIX) for thread in threading.enumerate()):
        sys.stderr.flush()
        os._exit(status)


@contextmanager
def _stopping_as_on_ctrl_c() -> Iterator[None]:
    """Treat SIGTERM as Ctrl-C, so that a job that a batch system ends is saved too."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
