"""The settings of the study of particles in a box."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from ...model import timeline
from ...model.reading import fields
from ...model.reading.fields import H_RANGE, SpecError, read_parameters
from ...model.reading.problem import BINS_RANGE, read_sigma
from ...schemes import SCHEMES
from ...schemes.own import definitions, parameters_in, typed_schemes
from ...specs import settings as shared
from ...specs import spec as common
from ...specs.settings import Given, Setting, choice, count, declared, number
from ...specs.spec import HistogramSpec
from ...specs.study import Fields
from .box import GROUP, Box, roomiest_lattice
from .pairs import LENNARD_JONES, PAIR_POTENTIALS

DEFAULT_BETA = 10.0
DEFAULT_SWEEP = 0.002, 10

INDEPENDENT, COUPLED = METHODS = "independent", "coupled"
# The settings that only the coupled method has.
COUPLING = ("window", "substeps")

_TIME = number(1e-3, 1e9)
# Positions held at once, over all replicas, schemes and step sizes. Each takes 12 or 24 bytes.
MAX_POSITIONS = 10**7
# Histogram bins held at once by the coupled method. Each takes 40 bytes.
MAX_COUPLED_BINS = 3 * 10**7

BASELINE_SCHEME = "lm"
# A Metropolis test on all coordinates at once would refuse nearly every move.
PARTICLE_SCHEMES = [name for name, scheme in SCHEMES.items() if not scheme.log_acceptance]
_BURN_IN_SHARE = 0.1
_FEWEST_WINDOW_STEPS = 4


@dataclass(frozen=True)
class ParticleSpec(HistogramSpec):
    """Particles in a periodic box. Every run starts from replicas that LM has equilibrated."""

    name = "particles"
    summary = "errors in the radial distribution function and the temperature, for a box"
    # The defaults are the paper's experiment, but for the lengths of the runs.
    settings = HistogramSpec.settings | declared(
        Setting(
            "potential",
            "Pair potential",
            choice(*PAIR_POTENTIALS),
            "The energy of a pair of particles.",
            default=LENNARD_JONES.name,
        ),
        shared.schemes_from(PARTICLE_SCHEMES),
        shared.H.but(chosen="{1} sizes from {0}, each 10% larger".format(*DEFAULT_SWEEP)),
        shared.SIGMA.but(chosen=""),
        shared.BETA.but(meaning="The inverse temperature, 2/σ².", chosen=f"{DEFAULT_BETA:g}"),
        shared.AVERAGED.but(kind=_TIME, default=200.0, chosen=""),
        shared.BINS.but(
            kind=count(*BINS_RANGE),
            meaning="The number of equal bins over distances from 0 to the box's side.",
            default=120,
        ),
        Setting("particles", "Particles", count(2, 1000), "The number of particles.", default=64),
        Setting("box", "Box", number(2, 100), "The side of the periodic cube.", default=6.0),
        Setting(
            "baseline",
            "Baseline h",
            number(*H_RANGE),
            "LM's step size in the equilibration, and in the run that long runs are compared with.",
            default=0.0016,
        ),
        Setting(
            "equilibration",
            "Equilibration",
            _TIME,
            "The time that each replica runs before any average.",
            default=500.0,
        ),
        shared.REPLICAS.but(default=16),
        Setting(
            "method",
            "Method",
            choice(*METHODS),
            "Independent long runs, or short windows coupled to a finer run by the same noise. "
            "Those resolve far smaller errors.",
            default=INDEPENDENT,
        ),
        Setting("window", "Window", _TIME, "If coupled, the length of a window.", default=2.0),
        Setting(
            "substeps",
            "Substeps",
            count(1, 32),
            "If coupled, the number of the finer run's steps to each step of a scheme.",
            default=4,
        ),
        shared.DEFINE,
    )

    particles: int
    box: float
    baseline: float
    equilibration: float
    replicas: int
    method: str
    window: float
    substeps: int

    @classmethod
    def _from(cls, given: Given) -> Self:
        steps = definitions(given["define"])
        typed = typed_schemes(steps, read_parameters("param", given["param"], parameters_in(steps)))
        h = fields.given(given["h"], common.sweep(*DEFAULT_SWEEP))
        spec = cls(
            **common.read_runs(PARTICLE_SCHEMES, given["scheme"], h, typed=typed),
            **{name: given[name] for name, setting in cls.settings.items() if setting.kind.read},
            sigma=read_sigma(given["sigma"], given["beta"], math.sqrt(2 / DEFAULT_BETA)),
        )
        if spec.coupled:
            _check_windows(spec)
        elif unused := [name for name in COUPLING if name in given.asked]:
            reason = "only the coupled method has it; choose that method, or leave this out."
            raise SpecError(unused[0], reason)
        common.check_steps((*spec.h, spec.baseline), spec.horizon, common.MAX_LONG_STEPS)
        _check_room(spec.system)
        if (held := spec.runs * spec.replicas * spec.particles) > MAX_POSITIONS:
            raise SpecError(
                "replicas",
                f"the sweep would hold {held:,} positions at once, over the limit of "
                f"{MAX_POSITIONS:,}; use fewer replicas, particles or step sizes.",
            )
        return spec

    def to_fields(self) -> Fields:
        """An independent run names no method, so that every release can open its files."""
        unused = () if self.coupled else ("method", *COUPLING)
        return {name: v for name, v in super().to_fields().items() if name not in unused}

    @property
    def stream_keys(self) -> list[None]:
        return [None]

    @property
    def footprint(self) -> int:
        # A run in windows has five histograms, and the fine run keeps where it began.
        return (self.runs * (5 if self.coupled else 1) + 1) * self.bytes_per_run

    @property
    def runs(self) -> int:
        """The number of runs: one for each scheme and h, and the baseline or the fine runs."""
        return len(self.curves) + (len(self.h) if self.coupled else 1)

    @property
    def bytes_per_run(self) -> int:
        """The memory of one run's positions, histograms and frames, which a round copies once."""
        lanes = GROUP * math.ceil(self.replicas / GROUP)
        return 2 * lanes * (36 * self.particles + 8 * self.bins + 600)

    @cached_property
    def system(self) -> Box:
        pair = PAIR_POTENTIALS[self.potential]
        return Box(pair, self.particles, self.box, self.sigma, self.bins)

    @property
    def coupled(self) -> bool:
        return self.method == COUPLED

    @property
    def burn_in(self) -> float:
        return 0 if self.coupled else _BURN_IN_SHARE * self.equilibration

    @property
    def windows(self) -> int:
        """The number of windows that cover the horizon."""
        return math.ceil(self.horizon / self.window * (1 - 1e-9))

    @property
    def end(self) -> float:
        """The time that every run reaches after the equilibration."""
        return self.windows * self.window if self.coupled else self.burn_in + self.horizon

    def steps_at(self, time: float, h: float) -> int:
        """Whole steps of the burn-in and then of the average, or of one window after another."""
        if not self.coupled:
            burn_in = min(time, self.burn_in)
            return timeline.step_count(burn_in, h) + timeline.step_count(time - burn_in, h)
        whole = timeline.step_count(time, self.window)
        each = timeline.step_count(self.window, h)
        begun = timeline.step_count(max(0, time - whole * self.window), h)
        # The last step waits for the window's end, so that every h closes it at once.
        return whole * each + min(begun, each - 1)


def _check_windows(spec: ParticleSpec) -> None:
    if timeline.step_count(spec.window, max(spec.h)) < _FEWEST_WINDOW_STEPS:
        raise SpecError(
            "window",
            f"{spec.window:g} holds fewer than {_FEWEST_WINDOW_STEPS} steps of h = "
            f"{max(spec.h):g}; lengthen the window or lower h.",
        )
    if (held := spec.runs * spec.replicas * spec.bins) > MAX_COUPLED_BINS:
        raise SpecError(
            "replicas",
            f"the sweep would hold {held:,} bins at once, over the limit of "
            f"{MAX_COUPLED_BINS:,}; use fewer replicas, bins or step sizes.",
        )


def _check_room(box: Box) -> None:
    least = box.pair.diameter / roomiest_lattice(box.particles)[1]
    if box.side < least:
        raise SpecError(
            "box",
            f"{box.side:g} is too dense to start: {box.particles} particles would overlap. Make "
            f"the box at least {math.ceil(100 * least) / 100:g}, or use fewer particles.",
        )
