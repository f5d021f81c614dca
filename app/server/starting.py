"""What a server does before it imports the dashboard, which takes seconds."""

import gc

from . import connections


def prepare() -> None:
    # The libraries, and then each page, are so many objects that Python would collect all the time.
    gc.set_threshold(20_000, 10, 50)
    connections.install()
    from .precompiling import compile_behind

    compile_behind()
