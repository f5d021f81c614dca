"""Euler's step beside LM's: as formulas, and as one walker's first steps, drawn slowly.

The picture is SVG, whose parts carry the number of their step. static/film.js reveals them in turn.
"""

from dataclasses import dataclass

import numpy as np

from weakerror.engine.model.arrays import Floats
from weakerror.engine.model.physical import LENGTH
from weakerror.engine.schemes import SCHEMES, Scheme
from weakerror.engine.studies.transient.spec import TransientSpec

from ...components.dynamics import unit_of
from ...components.plots.style import TOO_LITTLE, TOO_MUCH, look
from ...components.text import H, paragraph, scheme_name, term
from ...components.wording import number

STEPS = 8

_XI = term("ξ", "A random draw of mean 0 and variance 1, independent of the others.")
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# Draws alternate in colour, so that each can be followed into the steps that use it.
_COLOURS = TOO_LITTLE, TOO_MUCH
# In the picture's own units: its size, the left margin, a step's width and the tallest bar.
_WIDTH, _HEIGHT, _LEFT, _PITCH, _BAR = 430, 280, 58, 41, 30
# The heights of its three rows, and half the height of the last.
_DRAWS, _NOISE, _PATH, _REACH = 48, 132, 224, 48


@dataclass(frozen=True)
class Walk:
    """A walker's positions, and by step the noise that it took from this draw and the next."""

    scheme: str
    increments: Floats
    positions: Floats
    parts: Floats


def formulas(spec: TransientSpec) -> str:
    """Euler's and LM's steps as HTML. With a D or a wall, only their noise terms are shown."""
    step = f"X<sub>k+1</sub> = X<sub>k</sub> − {H} V′(X<sub>k</sub>) + {term('σ')}√{H}"
    if spec.diffusion is not None or spec.problem.dynamics.walls:
        step = "Its noise comes from"
    now, then = f"{_XI}<sub>k</sub>", f"{_XI}<sub>k+1</sub>"
    return (
        f'<div class="formulas"><p><span>{scheme_name("euler")}: a fresh draw for each step</span>'
        f"<span>{step} <mark>{now}</mark></span></p>"
        f"<p><span>{scheme_name('lm')}, Leimkuhler-Matthews: two steps share each draw</span>"
        f"<span>{step} <mark>({now} + {then})/2</mark></span></p></div>"
    )


def walks(spec: TransientSpec) -> list[Walk]:
    """One walk by Euler and one by LM, from the start's mean and with the same draws."""
    draws = np.random.default_rng(spec.seed).standard_normal(STEPS + 1)
    increments = spec.problem.increment_sd(spec.h[0]) * draws
    return [_walk(SCHEMES[name], spec, increments) for name in ("euler", "lm")]


def _walk(scheme: Scheme, spec: TransientSpec, increments: Floats) -> Walk:
    step, share = spec.problem.step_map(scheme, spec.h[0]), scheme.lookahead
    states = [scheme.state_at(np.full((1, 1), spec.problem.start.mean), increments[0])]
    with np.errstate(all="ignore"):
        for increment in increments[:-1]:
            states.append(step(states[-1], np.full((1, 1), increment)))
    positions = np.asarray(scheme.position(np.ravel(states), increments))
    parts = np.column_stack([(1 - share) * increments[:-1], share * increments[1:]])
    return Walk(scheme.name, increments, positions, parts)


def slow_view(spec: TransientSpec) -> str:
    dynamics = spec.problem.dynamics
    if dynamics.diffusion or dynamics.walls or dynamics.uniform:
        return paragraph("This is drawn only for normal draws, a constant D and no walls.")
    both, unit = walks(spec), unit_of(spec, LENGTH)
    places = np.concatenate([walk.positions for walk in both])
    if not np.isfinite(places).all():
        return paragraph(f"The walker explodes within {STEPS} steps. Choose a smaller {H}.")
    figures = "".join(
        f'<figure aria-label="{look(walk.scheme).label}">'
        f"{_picture(walk, places.min(), places.max())}<figcaption>"
        f"{''.join(_account(walk, k, unit) for k in range(STEPS))}</figcaption></figure>"
        for walk in both
    )
    return (
        f'<div class="slow" data-steps="{STEPS}">{figures}</div><button type="button" '
        'class="plain" onclick="weakerror.film.stepWalker()">Next step</button>'
    )


def _draw_name(k: int) -> str:
    return f"ξ{k}".translate(_SUBSCRIPTS)


def _account(walk: Walk, k: int, unit: str) -> str:
    """One step's sum, with each draw in its colour."""
    share = "½ " if walk.parts[k, 1] else ""
    noises = [
        f'<mark style="background: {_COLOURS[draw % 2]}40">{number(part)}{unit} from '
        f"{share}{_draw_name(draw)}</mark>"
        for draw, part in enumerate(walk.parts[k], k)
        if part
    ]
    drift = walk.positions[k + 1] - walk.positions[k] - walk.parts[k].sum()
    if not abs(drift) > 1e-9 * np.abs(walk.increments).max():
        # With no force, the subtraction leaves only rounding error.
        drift = 0.0
    return (
        f'<p data-step="{k}">{scheme_name(walk.scheme)}, step {k + 1}: {number(drift)}{unit} '
        f"from the force, {', '.join(noises)}.</p>"
    )


def _picture(walk: Walk, low: float, high: float) -> str:
    scale, style = _BAR / np.abs(walk.increments).max(), look(walk.scheme)
    heights = _PATH + _REACH * (1 - 2 * (walk.positions - low) / (high - low))

    def bar(x: float, level: float, size: float, draw: int) -> str:
        return (
            f'<path d="M{x} {level}v{-scale * size:.1f}" stroke="{_COLOURS[draw % 2]}" '
            'stroke-width="12"/>'
        )

    parts = [
        f'<text x="0" y="{level + 4}">{name}</text>'
        for name, level in (("draws", _DRAWS), ("noise", _NOISE), ("X", _PATH))
    ]
    parts += [f'<path class="rule" d="M{_LEFT - 12} {y}H{_WIDTH}"/>' for y in (_DRAWS, _NOISE)]
    for k in range(STEPS):
        left, used = _LEFT + k * _PITCH, np.flatnonzero(walk.parts[k]).tolist()
        shapes = [
            f'<rect class="now" x="{left}" y="{_NOISE - _BAR - 3}" width="{_PITCH}" '
            f'height="{_HEIGHT - _NOISE + _BAR + 3}" rx="6"/>'
        ]
        for which in used:
            draw, source = k + which, left + which * _PITCH
            target = left + _PITCH / 2 + 13 * (which - np.mean(used))
            shapes += [
                f'<text x="{source}" y="12" text-anchor="middle">{_draw_name(draw)}</text>',
                bar(source, _DRAWS, walk.increments[draw], draw),
                f'<path class="link" d="M{source} {_DRAWS}C{source} {_NOISE - _BAR} {target} '
                f'{_DRAWS + _BAR} {target} {_NOISE}" stroke="{_COLOURS[draw % 2]}"/>',
                bar(target, _NOISE, walk.parts[k, which], draw),
            ]
        shapes.append(
            f'<path d="M{left} {heights[k]:.1f}L{left + _PITCH} {heights[k + 1]:.1f}" '
            f'stroke="{style.colour}" stroke-width="2"/>'
            f'<circle cx="{left + _PITCH}" cy="{heights[k + 1]:.1f}" r="4" fill="{style.colour}"/>'
        )
        parts.append(f'<g data-step="{k}">{"".join(shapes)}</g>')
    label = f"{style.label}'s draws, the noise in each of its steps, and its path"
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{label}">'
        f"{''.join(parts)}</svg>"
    )
