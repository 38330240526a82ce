"""Exact solvers, checks of simulation against them, and the published tables."""
