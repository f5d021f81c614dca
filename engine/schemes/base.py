"""What the engine needs to know about an integrator.

The methods of `Scheme` call the noise increment σ√h ξ `kick`, a name that has been released.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np

from ..model.arrays import Floats, Function, Number, Solve
from .diffusion import Diffusion, GeneralStep
from .typed import TypedStep

if TYPE_CHECKING:
    from .series.orders import Derivation

Step = Callable[[Number, Function, Number, Number], Number]
# Maps (a, a′, a″, σ) to the factors of u′, u″ and any higher derivatives.
ErrorOperator = Callable[[Floats, Floats, Floats, float], tuple[Floats, ...]]

T = TypeVar("T")


class _DerivedField:
    """A field that is worked out from the step when it is read, unless it was given."""

    def __init__(self, work_out: Callable[["Scheme"], object]) -> None:
        self._work_out = work_out

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, scheme: "Scheme | None", owner: type) -> object:
        if scheme is None:
            return self
        if self._name in vars(scheme):
            return vars(scheme)[self._name]
        return self._work_out(scheme)

    def __set__(self, scheme: "Scheme", value: object) -> None:
        # When no value is given, the dataclass passes the field's default, which is this object.
        if value is not self:
            vars(scheme)[self._name] = value


def _derived(work_out: Callable[["Scheme"], T]) -> T:
    return cast(T, field(default=_DerivedField(work_out), compare=False, repr=False))


def _count_forces(scheme: "Scheme") -> int:
    if isinstance(scheme.step, TypedStep):
        return scheme.step.program.forces
    calls = list[Number]()

    def force(x: Number) -> Number:
        calls.append(x)
        return -x

    scheme.step(np.ones(1), force, 0.01, np.ones(1))
    return len(calls)


@dataclass(frozen=True)
class Scheme:
    """An integrator, as a Markov chain with an output map. `define_scheme` makes one.

    Its orders and B0 are derived from the step's Taylor series, so only a step that is not smooth
    needs to be given them.

    Attributes
    ----------
    name, label, summary : str
        Its name in settings, its name in plots, and a phrase that describes it.
    step : callable
        ``step(state, force, h, noise)`` gives the next state. `noise` is the increment σ√h ξ.
    force_evaluations : int
        The number of forces in a step. An implicit step takes some again at each iteration.
    finite_time_order, long_time_order : float or None
        Its weak orders. One is None if it is unknown, or if there is no error at all.
    lookahead : float
        The output map: the position is the state plus this share of the next increment.
    error_operator : callable or None
        The operator B0 of its leading error, if it is of first order. It maps (a, a′, a″, σ),
        where a is the force, to the factors of u′ and u″.
    log_acceptance : callable or None
        If it is Metropolised, this maps (x, proposal, energy, force, h, β) to the log of the
        chance that a step is kept. The proposal must be a function of x plus the increment.
    smooth : bool
        False if the step has a kink. It then converges slowly on a grid, and the exact solver
        asks fewer digits of it.
    source : str
        The publication that it comes from.
    general_step : callable or None
        Its step for a diffusion coefficient that varies. Without one, it runs in Lamperti's
        coordinate.
    """

    # ruff: noqa: RUF009
    name: str
    label: str
    summary: str
    step: Step | TypedStep
    force_evaluations: int = _derived(_count_forces)
    finite_time_order: float | None = _derived(lambda scheme: scheme.derivation.finite_time_order)
    long_time_order: float | None = _derived(lambda scheme: scheme.derivation.long_time_order)
    lookahead: float = 0.0
    error_operator: ErrorOperator | None = _derived(lambda scheme: scheme.derivation.error_operator)
    log_acceptance: (
        Callable[[Number, Number, Function, Function, Number, Number], Number] | None
    ) = None
    smooth: bool = True
    source: str = ""
    general_step: GeneralStep | None = None

    @property
    def derivation(self) -> "Derivation":
        from .series.orders import derive

        return derive(self)

    @property
    def typed(self) -> TypedStep | None:
        return self.step if isinstance(self.step, TypedStep) else None

    @property
    def takes_diffusion(self) -> bool:
        """Whether its own step allows for a D(x), so that it needs no change of coordinate."""
        return bool(self.general_step or (self.typed and self.typed.program.takes_diffusion))

    @property
    def remembers_amplitude(self) -> bool:
        """Whether, with a D(x), it scales its shared increment by D at the last position."""
        return bool(self.general_step and self.lookahead)

    @property
    def noises(self) -> int:
        """The independent increments in a step, along each axis."""
        return self.typed.program.noises if self.typed else 1

    @property
    def implicit(self) -> bool:
        return bool(self.typed and self.typed.program.implicit)

    @property
    def effort(self) -> int:
        """About how many ordinary steps take as long as one of its own."""
        return self.typed.effort if self.typed else 1

    def constants(self, h: Number, sigma: Number) -> list[Number]:
        """All that `move` needs of the settings, worked out once and not at each step."""
        return self.typed.constants(h, sigma) if self.typed else [h]

    def move(
        self,
        state: Number,
        force: Function,
        constants: Sequence[Number],
        kicks: Sequence[Number],
        solve: Solve,
        diffusion: Diffusion | None = None,
    ) -> Number:
        """The next state, on arrays, on traced numbers or on series. NaN if `solve` fails."""

        def x() -> Number:
            return self.position(state, kicks[0]) if self.lookahead else state

        if isinstance(self.step, TypedStep):
            return self.step.program(x(), force, constants, kicks, solve, diffusion)
        if diffusion and self.general_step:
            return self.general_step(x(), force, diffusion, constants[0], kicks[0])
        return self.step(state, force, constants[0], kicks[0])

    def position(self, state: Number, kick: Number) -> Number:
        """The position of a state whose next increment is `kick`."""
        return state + self.lookahead * kick

    def log_chance(
        self,
        x: Number,
        y: Number,
        energy: Function,
        force: Function,
        h: Number,
        beta: Number,
        axes: int,
    ) -> Number:
        """The log of the chance that the Metropolis test accepts the move from x to y.

        Both have the axes along their first index. Each axis adds its own term, with an equal share
        of the energy.
        """
        assert self.log_acceptance
        return sum(self.log_acceptance(x, y, lambda at: energy(at) / axes, force, h, beta))

    def state_at(self, position: Number, kick: Number) -> Number:
        """The state that has this position, if its next increment is `kick`."""
        return position - self.lookahead * kick
