"""Pictures of results. Everything here loads Matplotlib, so import it only inside a `plot` method."""
