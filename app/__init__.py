"""Simulate, check and optimise how to stock and price goods that spoil."""
