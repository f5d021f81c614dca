"""Runs a study's exact solves and its chunks of samples, on threads or on a Dask cluster."""
