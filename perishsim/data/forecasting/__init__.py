"""Forecasts for a whole assortment, from its recorded sales."""
