"""The model: scenarios, distributions, both engines, replications and statistics."""
