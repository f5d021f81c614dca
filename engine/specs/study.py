"""All that shared code knows of a study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from .settings import Settings

# Values by name, as JSON and TOML hold them.
Fields = dict[str, Any]
# A scheme's name and a step size: one curve or point of a study.
CurveKey = tuple[str, float]
# A stream samples one curve, whose h is None if the run chooses it. The whole key is None if the
# stream samples every curve.
StreamKey = tuple[str, float | None] | None
# All that a stream needs to go on. docs/run-files.md lists the arrays, which are a stored format.
Saved = Mapping[str, np.ndarray]
SavedStreams = Mapping[StreamKey, Saved]


class Study(Protocol):
    """The class is a kind of study, and an instance is a validated spec of it: frozen and hashable.

    Its module must be quick to import, since every command's help reads it.
    """

    # Of its command and its Python function, and in its files.
    name: ClassVar[str]
    # What it answers, in a phrase for the list of commands.
    summary: ClassVar[str]
    settings: ClassVar[Settings]
    # The setting that asks for more samples.
    amount: ClassVar[str]
    # Whether its command has --show, for specs that no link can describe.
    shows: ClassVar[bool] = False

    @classmethod
    def opened(cls, settings: Mapping[str, object]) -> Mapping[str, object]:
        """With any code that they name loaded. Only the user's own command or call may ask it."""
        return settings

    @classmethod
    def read(cls, settings: Mapping[str, object], stored: bool = False) -> Self:
        """From text or values. A setting that is None takes its default. Raises SpecError.

        A `stored` spec has every value, whether or not anybody asked for it.
        """

    def to_fields(self) -> Fields:
        """Every value, such that `read` gives an equal spec."""

    def to_settings(self) -> Fields:
        """Those that a person would write to repeat it."""

    def extended(self, more: Mapping[str, object]) -> Self:
        """The same study with more samples. A value that is None changes nothing."""

    @property
    def code_files(self) -> Mapping[str, Path]:
        """By setting, the user's code that a run file lacks, and that `resume` must be given."""
        return {}

    @property
    def stream_keys(self) -> Sequence[StreamKey]: ...

    @property
    def footprint(self) -> int:
        """Roughly the bytes that a run of it holds."""
