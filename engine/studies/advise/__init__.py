"""Which scheme and step size suit a system of any dimension, from runs on one Brownian path."""
