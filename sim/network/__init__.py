"""A blood centre and its hospitals: the scenario, and its simulation as SimPy processes."""
