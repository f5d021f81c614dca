"""What `panel serve app` runs once: before it answers anyone, and when it is stopped."""

import logging
import os
from typing import Any

from tornado.process import task_id

from weakerror.app.server.starting import prepare

prepare()

from weakerror.app.server.arrival import LinkReader  # noqa: E402
from weakerror.app.server.dashboard import shut_down, warm_up  # noqa: E402


def on_server_loaded(server_context: Any) -> None:
    # Under --num-procs, a page, its websocket and its uploads could each reach another process.
    if task_id():
        # Tornado does not replace a process that ends with 0.
        os._exit(0)
    if task_id() is not None:
        logging.getLogger("weakerror").warning(
            "--num-procs is ignored: one process holds the visitors' studies and uploads, and "
            "it uses every core. Set WEAKERROR_WORKERS to use fewer."
        )
    server_context.application_context.application.add(LinkReader())
    warm_up()


def on_server_unloaded(server_context: Any) -> None:
    shut_down()
