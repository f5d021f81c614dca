"""How soon the result of a solve is wanted."""

import enum


class Priority(enum.IntEnum):
    """A study's ranking of its own solves, for a pool whose runs are watched as they go."""

    # Nothing can be plotted without it.
    FIRST = enum.auto()
    # It completes the main plots.
    NEXT = enum.auto()
    LATER = enum.auto()
