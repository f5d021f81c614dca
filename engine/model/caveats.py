"""Notes that put a result's numbers in doubt."""

from collections.abc import Iterable


class Caveat(str):
    """A note that makes the numbers doubtful, and so is shown before them as a warning."""

    __slots__ = ()


def labelled(note: str) -> str:
    return f"{'Warning' if isinstance(note, Caveat) else 'Note'}: {note}"


def caveats_in(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if isinstance(note, Caveat)]


def without_caveats(notes: Iterable[str]) -> list[str]:
    return [note for note in notes if not isinstance(note, Caveat)]


class AccuracyWarning(UserWarning):
    """A study has returned numbers that may not answer the question that was asked.

    Its text is one of the result's `warnings`, and names the cause and the remedy.
    """
