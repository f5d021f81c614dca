"""Notes that put a result's numbers in doubt."""

from collections.abc import Iterable


class Caveat(str):
    """A note that makes the numbers doubtful, and so is shown before them as a warning."""

    __slots__ = ()


def caveats_in(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if isinstance(note, Caveat)]


def without_caveats(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if not isinstance(note, Caveat)]
