"""Bundled scenarios, scenario files, and fitting a scenario to sales data."""
