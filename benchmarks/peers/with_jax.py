"""A hand-written scan and diffrax, each compiled whole, in float32, on blocks of paths."""

from collections.abc import Callable
from functools import partial

import diffrax
import jax
import jax.numpy as jnp
import lineax
import numpy as np

from benchmarks.peers import BINS, KICK, PERIOD, SIGMA, STEPS, H

BLOCK = 2**16


def _starts(key: jax.Array) -> jax.Array:
    return jnp.pi + jax.random.truncated_normal(key, -jnp.pi, jnp.pi, (BLOCK,))


def _histogram(x: jax.Array) -> jax.Array:
    turns = x * (1 / PERIOD)
    cells = jnp.minimum(((turns - jnp.floor(turns)) * BINS).astype(jnp.int32), BINS - 1)
    return jnp.zeros(BINS).at[cells].add(1, mode="promise_in_bounds")


@partial(jax.jit, static_argnums=0)
def _scan_block(scheme: str, key: jax.Array) -> jax.Array:
    def step(carried: tuple[jax.Array, jax.Array], key: jax.Array) -> tuple[tuple, jax.Array]:
        (x, pending), kick = carried, KICK * jax.random.normal(key, (BLOCK,))
        x += H * jnp.sin(x) + ((kick + pending) / 2 if scheme == "lm" else kick)
        return (x, kick), _histogram(x)

    keys = jax.random.split(key, STEPS + 2)
    first = _starts(keys[0]), KICK * jax.random.normal(keys[1], (BLOCK,))
    return jax.lax.scan(step, first, keys[2:])[1]


@partial(jax.jit, static_argnums=0)
def _diffrax_block(scheme: str, key: jax.Array) -> jax.Array:
    assert scheme == "euler"
    start_key, noise_key = jax.random.split(key)
    terms = diffrax.MultiTerm(
        diffrax.ODETerm(lambda t, x, args: jnp.sin(x)),
        diffrax.ControlTerm(
            lambda t, x, args: lineax.DiagonalLinearOperator(jnp.full(BLOCK, SIGMA)),
            diffrax.UnsafeBrownianPath((BLOCK,), noise_key),
        ),
    )
    solution = diffrax.diffeqsolve(
        terms,
        diffrax.Euler(),
        0.0,
        STEPS * H,
        H,
        _starts(start_key),
        saveat=diffrax.SaveAt(steps=True, fn=lambda t, x, args: _histogram(x)),
        adjoint=diffrax.ForwardMode(),
        max_steps=STEPS,
    )
    return solution.ys


def _by_blocks(run: Callable[..., jax.Array], scheme: str, paths: int, seed: int) -> np.ndarray:
    keys = jax.random.split(jax.random.key(seed), paths // BLOCK)
    return np.array([run(scheme, key) for key in keys], np.int64).sum(axis=0)


scan = partial(_by_blocks, _scan_block)
with_diffrax = partial(_by_blocks, _diffrax_block)
