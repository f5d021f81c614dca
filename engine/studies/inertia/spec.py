"""The settings of the study with inertia."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from ...model import physical
from ...model.potentials import Potential
from ...model.reading import fields
from ...model.reading.fields import H_RANGE, SpecError, read_list, read_number
from ...model.reading.problem import read_problem
from ...model.rounding import round_significant
from ...schemes.splitting_words import read_words
from ...specs import settings as shared
from ...specs import spec as common
from ...specs.settings import Given, Setting, declared
from ...specs.study import Fields
from ..stationary.spec import DEFAULT_BINS, HORIZON_RANGE, LongSpec
from .splitting import Splitting, swing_time, time_unit

if TYPE_CHECKING:
    from ..stationary.integrator import LevelIntegrator

DEFAULT_WORDS = ("BAOAB", "ABOBA", "OBABO")
DEFAULT_SWEEP_SIZE, DEFAULT_SWEEP_RATIO = 8, 1.3
DEFAULT_TARGET = 1e-3
TARGET_RANGE = (1e-12, 1.0)

# In the inverse of the unit of time.
_GAMMA_RANGE = (1e-9, 1e12)
_MOST_GAMMAS = 32
_DEFAULT_STEPS = 5e6


@dataclass(frozen=True)
class InertiaSpec(LongSpec):
    """σ only sets the temperature, as β = 2/σ². A scheme's name is its word in A, B and O."""

    name = "inertia"
    summary = "errors of splittings of underdamped Langevin dynamics, such as BAOAB"
    settings = LongSpec.settings | declared(
        shared.POTENTIAL.but(meaning=shared.POTENTIAL_IN_X),
        shared.SCHEME.but(
            meaning="The splittings to compare, in the letters A, B and O or R, V and O; or "
            "openmm or gromacs.",
            default=DEFAULT_WORDS,
            chosen="",
        ),
        shared.H.but(chosen=f"{DEFAULT_SWEEP_SIZE} sizes, set by the potential and the mass"),
        shared.SIGMA.but(meaning="Here it only sets the temperature, 1/β = σ²/2."),
        shared.BINS.but(chosen=str(DEFAULT_BINS)),
        shared.METHOD.but(chosen="exact"),
        shared.OBSERVABLE.but(chosen="none"),
        Setting(
            "gamma",
            "Friction γ",
            shared.NUMBER,
            "The rate at which friction damps the momentum.",
            chosen="1, or a power of ten that suits very short or long times",
            dimension=physical.RATE,
        ),
        Setting(
            "mass",
            "Mass m",
            shared.number(1e-40, 1e40),
            "The momentum is m times the velocity. With units, a bare mass is in energy × "
            "time²/length², which is the amu in nm, kJ/mol and ps.",
            default=1.0,
            dimension=physical.MASS,
        ),
        Setting(
            "gammas",
            "Other frictions",
            shared.NUMBERS,
            "Other frictions, at which the exact errors are given too.",
            dimension=physical.RATE,
        ),
        Setting(
            "target",
            "Target error",
            shared.number(*TARGET_RANGE),
            "The error for which the largest h is given.",
            default=DEFAULT_TARGET,
        ),
    )

    gamma: float
    mass: float
    # Other frictions, at which the exact errors are found too.
    gammas: tuple[float, ...]
    # The error for which the largest h is given.
    target: float
    # The function of the position whose long-time mean is measured too, if any.
    observable: str | None = field(default=None, kw_only=True)

    @classmethod
    def _from(cls, given: Given) -> Self:
        words, mass = read_words(given["scheme"]), given["mass"]
        posed = read_problem(given, (DEFAULT_BINS, 2))
        if posed.problem.planar:
            reason = "inertia is for one dimension; give a potential in x alone."
            raise SpecError("potential", reason)
        if posed.problem.potential.tilt:
            raise SpecError("potential", "it is tilted, which is not supported with inertia.")
        unit, swing = time_unit(posed.problem, mass), swing_time(posed.problem, mass)
        first = default_first_step(posed.problem.potential, mass)
        shorter, longer = min(swing, 1), max(swing, 1)

        h = fields.given(given["h"], common.sweep(first, DEFAULT_SWEEP_SIZE, DEFAULT_SWEEP_RATIO))
        limits = H_RANGE[0] * shorter, max(H_RANGE[1] * longer, 10 * first)
        runs = common.read_runs(words, words, h, limits)
        horizon = fields.given(given["horizon"], f"{_DEFAULT_STEPS * first:.3g}")
        end = read_number("horizon", horizon, HORIZON_RANGE[0] * shorter, HORIZON_RANGE[1] * longer)
        common.check_steps(runs["h"], end, common.MAX_LONG_STEPS)

        gamma, gammas = fields.given(given["gamma"], 1 / unit), given["gammas"]
        if isinstance(gamma, list | tuple) or (isinstance(gamma, str) and "," in gamma):
            remedy = "give one friction here, with a point for decimals, and any others as gammas."
            raise SpecError("gamma", remedy)
        left_empty = isinstance(gammas, list | tuple | str | None) and not gammas
        others = [] if left_empty else read_list("gammas", gammas, _MOST_GAMMAS)
        return cls(
            **runs,
            **common.problem_fields(posed, given),
            horizon=end,
            replicas=given["replicas"],
            gamma=_read_friction("gamma", gamma, unit),
            mass=mass,
            gammas=tuple(sorted({_read_friction("gammas", each, unit) for each in others})),
            target=given["target"],
            observable=None if given["observable"] is None else posed.problem.observable.name,
        )

    def to_fields(self) -> Fields:
        """An absent observable is left out, so that every release can open the file."""
        values = super().to_fields()
        if self.observable is None:
            del values["observable"]
        return values

    @property
    def footprint(self) -> int:
        """The solver's matrices are freed after each law, which keeps its masses."""
        return super().footprint + 10**5 * len(self.curves) * (1 + len(self.gammas))

    def has_exact_law(self, name: str) -> bool:
        return True

    def splitting(self, word: str, h: float, gamma: float | None = None) -> Splitting:
        return Splitting(self.problem, word, h, gamma or self.gamma, self.mass)

    def integrators(self, name: str, h: float) -> list["LevelIntegrator"]:
        from ..stationary.integrator import LevelIntegrator
        from .compiled_step import SplittingStep

        step = SplittingStep(self.problem, h, self.splitting(name, h), bool(self.observable))
        return [LevelIntegrator(step)]


def default_first_step(potential: Potential, mass: float) -> float:
    """The default sweep's smallest h.

    From there the sweep ends where h²/2m is about the overdamped sweep's largest step.
    """
    return round_significant(math.sqrt(0.2 * mass * potential.default_sweep_start), 2)


def _read_friction(setting: str, value: object, unit: float) -> float:
    if read_number(setting, value, -math.inf, math.inf) == 0:
        raise SpecError(
            setting,
            "without friction there is no noise either, so a run keeps the energy that it starts "
            f"with and has no long-time law to compare. Give a small one, such as {0.01 / unit:g}.",
        )
    return read_number(setting, value, _GAMMA_RANGE[0] / unit, _GAMMA_RANGE[1] / unit)
