"""Ordering from a forecast: the smoother, the distribution of demand, and the quantity they call for."""
