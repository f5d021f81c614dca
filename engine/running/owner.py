"""A run as its pool sees it: the owner of some solves, and a source of chunks."""

import math
from collections.abc import Iterable
from concurrent.futures import CancelledError

from .streams import Chunk, Stream


class JobOwner:
    """One run's streams, their progress, and whether the run is still wanted.

    The pool's lock guards it.
    """

    def __init__(self, streams: Iterable[Stream] = (), budget: float = math.inf) -> None:
        self.streams = list(streams)
        # The time that its chunks have taken, and the time at which it offers no more.
        self.seconds, self.budget = 0.0, budget
        self.cancelled = False
        # The first error that one of its chunks raised.
        self.failure: BaseException | None = None
        # If its chunks must stay in this process, a sentence that says why.
        self.kept_here = ""

    @property
    def steps_done(self) -> int:
        return sum(stream.steps_done for stream in self.streams)

    @property
    def steps_planned(self) -> int:
        return sum(stream.steps_planned for stream in self.streams)

    @property
    def finished(self) -> bool:
        return all(stream.steps_done >= stream.steps_planned for stream in self.streams)

    @property
    def stopped(self) -> bool:
        """Whether it has finished, failed or used its budget."""
        return self.finished or bool(self.failure) or self.seconds >= self.budget

    def claim(self, size: int) -> Chunk | None:
        """The next chunk of the stream of lowest rank, if any stream has one to offer now."""
        ranked = [(rank, s) for s in self.streams if (rank := s.rank) is not None]
        if self.stopped or not ranked:
            return None
        return min(ranked, key=lambda pair: pair[0])[1].claim(size)

    def check(self) -> None:
        """Raise CancelledError if the run has been cancelled."""
        if self.cancelled:
            raise CancelledError

    def fail(self, error: BaseException) -> None:
        self.failure = self.failure or error
