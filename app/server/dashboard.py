"""Builds one visitor's page and ties its work to their connection."""

import gc
import logging
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import panel as pn
from bokeh.document import Document
from bokeh.models import CustomJS
from panel.io.resources import get_dist_path
from tornado.ioloop import IOLoop
from tornado.websocket import WebSocketClosedError

from weakerror.engine.model.reading.problem import read_problem
from weakerror.engine.running.blas import limit_this_thread
from weakerror.engine.running.run import Run

from ..components.page import Page
from ..components.state.links import fields_in, query_from
from ..components.state.settings import Settings
from ..components.state.tables import lost_table
from ..components.text import box, html, static_file
from ..lessons.tour import tour
from ..lessons.view import LessonView
from ..studies.pages import PAGES
from . import delivery, shortcuts, uploads
from .arrival import arrival_at
from .asking import ask_for_table
from .limits import limits, most_visitors
from .scheduler import shared_pool
from .visitors import Visit, VisitorRegistry

# The browser still fetches stylesheets after it reports ready, and needs a free server for them.
_FIRST_PAINT_MILLISECONDS = 300
# How long a new server keeps itself free for a browser that is only just starting.
_FIRST_PAGE_SECONDS = 3
_SECONDS_BETWEEN_STEPS = 0.3

_visitors = VisitorRegistry()


def warm_up() -> None:
    """Set up the server and solve the default page. Other work waits, so that it opens sooner."""
    shortcuts.install()
    delivery.install()
    _solve_defaults(next(iter(PAGES.values())), held=True)
    # Panel collects garbage after every visitor, and need not search the libraries each time.
    gc.freeze()
    IOLoop.current().call_later(_FIRST_PAGE_SECONDS, _step_through, _shared_work())
    # The server releases the GIL at every write, and may wait this long to get it back.
    sys.setswitchinterval(0.001)
    for name in ("asyncio", "bokeh.server.views.ws"):
        logging.getLogger(name).addFilter(_is_worth_logging)
    # Formulas and tables are read on these threads.
    IOLoop.current().set_default_executor(ThreadPoolExecutor(initializer=limit_this_thread))
    if most_visitors() < limits().max_visitors:
        logging.getLogger("weakerror").warning(
            "This system's limit on open files leaves room for only %d visitors at a time. On "
            "Linux or macOS, raise the hard limit that `ulimit -H -n` shows.",
            most_visitors(),
        )


def _solve_defaults(page_type: type[Page], held: bool = False) -> None:
    """Fill the cache with what a page's default settings need, by a run that nobody watches."""
    Run(page_type.state_type.settings_type().read(), shared_pool(), held=held)


def _shared_work() -> Iterator[bool]:
    """Build every page's plots and solve its defaults, yielding so that visitors are answered."""
    for page_type in PAGES.values():
        token = shortcuts.warming_up.set(True)
        page = page_type(shared_pool())
        page.complete()
        page.state.close()
        shortcuts.warming_up.reset(token)
        yield True
    # sympy loads much of itself on first use, which would stall every visitor.
    read_problem({"potential": Settings.example, "param": "a=1"}, default_bins=(2, 2))
    tour()
    for page_type in PAGES.values():
        _solve_defaults(page_type)
    # Freezing would keep any open page in memory for good.
    if _visitors.empty:
        gc.freeze()


def _step_through(work: Iterator[bool]) -> None:
    """Advance `work` whenever nobody is loading a page. Give up if the server is crowded."""
    if not shared_pool().crowded and (_visitors.loading or next(work, False)):
        IOLoop.current().call_later(_SECONDS_BETWEEN_STEPS, _step_through, work)


def shut_down() -> None:
    """Cancel all work, so that the process can end at once."""
    _visitors.close()
    shared_pool().stop()


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """False for the error of a tab that closed while a frame was on its way."""
    closed = record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError)
    return not (closed or "connection was closed" in str(record.msg))


def build() -> pn.Column:
    pn.extension()
    document = pn.state.curdoc
    if not hasattr(getattr(document.session_context, "request", None), "query"):
        # Panel's --warm, --dev and liveness check build a page for no visitor.
        return pn.Column()
    shortcuts.adopt(document)
    # The raw text, because Panel's arguments have already turned a formula's + into a space.
    arrival = arrival_at(document.session_context.request.query)
    _set_template(document, "lessons" if arrival.lesson else arrival.page)
    if _visitors.full:
        return _refusal(document)
    fields = fields_in(arrival.opening.query)
    if not arrival.opening.stored and (lost := lost_table(fields)):
        fields |= {"theme": "", "present": ""}
        document.title = "A table is needed · weakerror"
        document.template_variables.update(query=query_from(fields))
        return ask_for_table(fields, lost)

    page = PAGES[arrival.page](shared_pool(), arrival.opening, bare=bool(arrival.lesson))
    state, lesson = page.state, None
    visit = Visit(document, page)
    _visitors.enter(visit)
    pn.state.on_session_destroyed(lambda _: _visitors.leave(visit))
    if arrival.lesson:
        lesson = LessonView(page, arrival.lesson, arrival.lessons, arrival.answer)
    # The workers solved while the page was being built, so it can arrive with its curves.
    state.catch_up()

    def address() -> str:
        in_lesson = f"{lesson.query}&" if lesson else ""
        return f"page={arrival.page}&{in_lesson}{state.address}"

    def announce(*_: object) -> None:
        page.bridge.send(query=address())

    state.param.watch(announce, ["query", *state.views().values()])
    page.bridge.listen(
        "run", lambda file: pn.state.execute(partial(uploads.receive_run, page, file))
    )
    page.bridge.listen("table", partial(uploads.receive_table, state))
    page.bridge.listen("diffusionTable", partial(uploads.receive_table, state, field="diffusion"))
    if lesson:
        lesson.param.watch(announce, "answer")
    document.title = f"{arrival.lesson.title if arrival.lesson else page.name} · weakerror"
    document.template_variables.update(query=address(), script=page.script + page.live_script)

    pn.state.onload(lambda: document.add_timeout_callback(visit.begin, _FIRST_PAINT_MILLISECONDS))
    return page.view


def _set_template(document: Document, current: str) -> None:
    groups = {"The paper": {}, "Beyond it": {}, "Learn": {"lessons": ("lesson=1", "Lessons")}}
    for name, page in PAGES.items():
        groups["The paper" if page.from_the_paper else "Beyond it"][name] = (
            f"page={name}",
            page.name,
        )
    document.template = static_file("page.html")
    document.template_variables.update(include=static_file, groups=groups, current=current)
    # Panel sets this only as it sends the HTML. Over a slow link that session expires, and the one
    # that is made for the websocket would take its stylesheets from Panel's own site.
    document.template_variables.update(dist_url=get_dist_path())
    # Frames are missed while a connection is down, so the page is loaded afresh from its address.
    document.config.update(reconnect_session=False, notify_connection_status=False)
    document.js_on_event("connection_lost", CustomJS(code="weakerror.comeBack()"))


def _refusal(document: Document) -> pn.Column:
    document.title = "Full · weakerror"
    document.template_variables.update(waiting=True)
    text = (
        '<h1>Sorry, the room is full</h1><p role="alert">This server takes '
        f"{most_visitors():,} visitors at a time. Leave this tab open, and it will try again "
        "shortly with the same settings.</p>"
    )
    return box("page", box("title", html(text)))
