"""Results laid out for a terminal, a plot or a page."""
