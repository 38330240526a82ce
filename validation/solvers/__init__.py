"""Exact solvers, a folder for each model."""
