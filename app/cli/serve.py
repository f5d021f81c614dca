"""`weakerror serve`: the dashboard, from wherever the package is installed."""

import argparse
import errno

from weakerror.engine.specs.fields import SpecError, read_count


def add_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("--port", metavar="N", default="5006", help="default: 5006")
    command.add_argument("--show", action="store_true", help="open it in a browser")


def serve(port: object, show: bool, workers: object, scheduler: object) -> None:
    number = read_count("port", port, 1, 65535)
    # Imported late, so that help does not wait for them.
    from weakerror.engine.running.pool import shared_pool

    shared_pool(workers)

    import panel as pn

    from weakerror.app.dashboard import build, warm_up

    try:
        server = pn.serve(
            {"/app": build},
            title="weakerror",
            address="localhost",
            port=number,
            websocket_origin=[f"localhost:{number}", f"127.0.0.1:{number}"],
            show=False,
            start=False,
        )
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise
        reason = f"{number} cannot be used ({error.strerror}); choose another port."
        raise SpecError("port", reason) from None
    warm_up()
    server.start()
    if show:
        server.io_loop.add_callback(server.show, "/app")
    server.io_loop.start()
