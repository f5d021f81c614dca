"""Runs independent replicas of a Markov chain for any study: burn-in, sampling, saving, resuming.

A study supplies a `Group`, which holds some replicas and advances them, and a `Runner`, which
starts the groups and turns their tallies into a result.
"""
