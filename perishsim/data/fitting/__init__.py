"""Distributions and draft scenarios fitted to records."""
