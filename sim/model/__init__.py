"""The schema: every key that a scenario may hold."""
