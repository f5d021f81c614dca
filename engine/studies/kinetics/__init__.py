"""Rates, passage times and diffusion: the errors in what a scheme says about time."""
