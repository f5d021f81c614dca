"""Ways to estimate a long-time average: one scheme's run, or a weighted sum of runs."""

from dataclasses import dataclass

from . import SCHEMES, Scheme
from .variants import VARIANTS


@dataclass(frozen=True)
class Level:
    """One run, which takes `substeps` steps for each h."""

    scheme: Scheme
    substeps: int = 1
    weight: float = 1.0


@dataclass(frozen=True)
class Estimator:
    name: str
    label: str
    summary: str
    levels: tuple[Level, ...]

    @classmethod
    def of(cls, scheme: Scheme) -> "Estimator":
        return cls(scheme.name, scheme.label, scheme.summary, (Level(scheme),))

    @property
    def long_time_order(self) -> float | None:
        """Its scheme's order, plus one for each power of h that the levels' weights cancel."""
        order = self.levels[0].scheme.long_time_order
        while order and not sum(level.weight / level.substeps**order for level in self.levels):
            order += 1
        return order

    @property
    def force_evaluations(self) -> int:
        return sum(level.substeps * level.scheme.force_evaluations for level in self.levels)


_TALAY_TUBARO = Estimator(
    name="talay-tubaro",
    label="Talay-Tubaro",
    summary="2 A(h/2) − A(h) from two Euler runs; second order, at five times the variance",
    levels=(Level(SCHEMES["euler"], substeps=2, weight=2), Level(SCHEMES["euler"], weight=-1)),
)

ESTIMATORS: dict[str, Estimator] = {
    name: Estimator.of(scheme) for name, scheme in SCHEMES.items()
} | {_TALAY_TUBARO.name: _TALAY_TUBARO}


def label_of(name: str) -> str:
    """A scheme's name in plots and tables. A user's own scheme has no label but its name."""
    built_in = ESTIMATORS.get(name) or VARIANTS.get(name)
    return built_in.label if built_in else name
