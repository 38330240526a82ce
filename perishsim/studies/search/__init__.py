"""Optimising by simulation, for scenarios that no exact solver covers."""
