"""Schemes that differ from Euler's or from LM only if the diffusion coefficient varies."""

from dataclasses import replace

from . import diffusion
from .euler import EULER
from .lm import LM

_SOURCE = "Phillips, Leimkuhler and Matthews (2024)"

VARIANTS = {
    scheme.name: scheme
    for scheme in (
        replace(
            EULER,
            name="milstein",
            label="Milstein",
            summary="Euler's step with Milstein's term in D′",
            general_step=diffusion.milstein,
            source=_SOURCE,
        ),
        replace(
            LM,
            name="hummer-lm",
            label="Hummer-LM",
            summary="LM's shared noise in x itself, with three quarters of D′ in the drift",
            general_step=diffusion.hummer_lm,
            source=_SOURCE,
        ),
        replace(
            EULER,
            name="naive-euler",
            label="Naive Euler",
            summary="Euler's step without the drift D′, which is the commonest mistake",
            general_step=diffusion.naive_euler,
            source="",
        ),
    )
}
