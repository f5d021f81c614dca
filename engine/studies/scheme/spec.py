"""The settings of the study of a scheme."""

import re
from dataclasses import dataclass
from typing import Self

from ...model import timeline
from ...model.arrays import Floats
from ...model.formulas.steps.lines import EXAMPLE, on_one_line
from ...model.reading import fields
from ...model.reading.fields import (
    H_RANGE,
    MAX_TEXT_LENGTH,
    SpecError,
    find_name,
    quote,
    read_list,
    read_number,
)
from ...model.rounding import round_significant
from ...schemes import SCHEMES, Scheme
from ...schemes.estimators import ESTIMATORS
from ...schemes.examples import EXAMPLES
from ...schemes.own import USUAL_NAME
from ...schemes.variants import VARIANTS
from ...specs import settings as shared
from ...specs import spec as common
from ...specs.settings import Given, Kind, Setting, declared
from ...specs.spec import Spec
from ...specs.study import Fields, StreamKey
from ..transient.spec import DEFAULT_BINS, HORIZON_RANGE, MAX_STEPS

# One step size stands for these fractions of itself too.
DIVISIONS = (1, 2, 3, 4)

# The finite-time error is taken after so many of the largest steps, before the start is forgotten.
_EARLY_STEPS = 6
_MOST_TIMES = 128
_UNUSED = ("method", "seed")


def _is_no_list_item(word: str) -> bool:
    """Whether it is a typed step or an example's name. A scheme's name may belong to --scheme."""
    is_example = word in EXAMPLES and word not in ESTIMATORS
    return is_example or bool(re.search(r"x_next|\ba\(", word))


@dataclass(frozen=True)
class SchemeSpec(Spec):
    """The last of its schemes is the one that is studied, and the others are drawn beside it."""

    name = "scheme"
    summary = "derive the orders of a typed or built-in scheme"
    settings = declared(
        Setting(
            "step",
            "Step",
            Kind("TEXT", "str | Scheme"),
            f'The scheme to study: a step such as "{EXAMPLE}", or the name of a scheme or of an '
            "example. In Python it may also be a Scheme.",
            positional=True,
            recognises=_is_no_list_item,
        ),
        *(setting for name, setting in Spec.settings.items() if name not in _UNUSED),
        shared.POTENTIAL.but(meaning=shared.POTENTIAL_IN_X),
        shared.schemes_from(SCHEMES).but(default=shared.DEFAULT_SCHEMES),
        shared.H.but(meaning="A list of step sizes, or one that stands for h/2, h/3 and h/4 too."),
        shared.HORIZON.but(meaning="The last time τ at which C0 is given."),
        shared.BINS.but(default=DEFAULT_BINS),
        shared.OBSERVABLE,
        *shared.DYNAMICS.values(),
    )
    stored_fields = (*Spec.stored_fields, *_UNUSED)

    # The subject's text, or its name if it has none.
    step: str
    observable: str

    @classmethod
    def _from(cls, given: Given) -> Self:
        for name in given.asked.intersection(_UNUSED):
            raise SpecError(name, shared.unknown_setting(name, cls.name, cls.settings))
        step = given["step"] or ""
        others = read_list("scheme", given["scheme"], 100) if given["scheme"] else []
        own = {each.name: each for each in (*others, step) if isinstance(each, Scheme)}
        text = step.name if isinstance(step, Scheme) else str(step)
        steps = {} if text in own else steps_in(text)
        posed, typed = common.read_posed(steps, (DEFAULT_BINS, 2), given, "step")
        if posed.problem.planar:
            raise SpecError("potential", "orders are derived in one dimension; use x alone.")
        chosen = posed.problem.potential
        subject = (
            own.get(text)
            or next(iter(steps), None)
            or find_name("scheme", text, SCHEMES | VARIANTS)
        )
        listed = [each for each in others if each != USUAL_NAME or not subject]
        if subject:
            listed.append(subject)
        elif not listed:
            listed = ["euler"]
        h = fields.given(given["h"], chosen.default_h)
        runs = common.read_runs(SCHEMES | VARIANTS, listed, h, chosen.units.times(H_RANGE), typed)
        if not subject:
            names = ", ".join(dict.fromkeys([*SCHEMES, *EXAMPLES]))
            raise SpecError("step", f"{quote(text)} has no step; type one, or choose from {names}.")
        name = subject.name if isinstance(subject, Scheme) else subject
        runs["scheme"] = (*(each for each in runs["scheme"] if each != name), name)
        if len(runs["h"]) == 1:
            runs["h"] = tuple(round_significant(runs["h"][0] / n, 12) for n in DIVISIONS)
        horizon = fields.given(given["horizon"], chosen.default_horizon)
        end = read_number("horizon", horizon, *chosen.units.times(HORIZON_RANGE))
        common.check_steps(runs["h"], end, MAX_STEPS)
        return cls(
            **runs,
            **common.problem_fields(posed, given),
            horizon=end,
            step=steps.get(name, name),
            observable=posed.problem.observable.name,
        )

    def to_fields(self) -> Fields:
        return {name: value for name, value in super().to_fields().items() if name != "define"}

    @property
    def studied_scheme(self) -> Scheme:
        return self.scheme_named(self.scheme[-1])

    @property
    def stream_keys(self) -> list[StreamKey]:
        return []

    @property
    def footprint(self) -> int:
        return 8 * self.bins * (4 * len(self.curves) + _MOST_TIMES * len(self.scheme))

    @property
    def time(self) -> float:
        """The time at which the finite-time errors are taken."""
        return max(self.h) * min(_EARLY_STEPS, timeline.step_count(self.horizon, max(self.h)))

    @property
    def times(self) -> Floats:
        """The times at which C0 is given."""
        h = max(self.h)
        return timeline.times_of(timeline.recorded_steps(self.horizon, h, _MOST_TIMES), h)


def steps_in(step: str) -> dict[str, str]:
    """The typed step under its name: none for a scheme's name, and the text for an example's."""
    if len(step) > MAX_TEXT_LENGTH:
        raise SpecError("step", f"the text is too long; write a step such as {EXAMPLE}.")
    if find_name("scheme", step, ESTIMATORS):
        return {}
    if example := find_name("step", step, EXAMPLES):
        return {USUAL_NAME: EXAMPLES[example].text}
    return {} if re.fullmatch(r"\s*\w[\w-]+\s*", step) else {USUAL_NAME: on_one_line(step)}
