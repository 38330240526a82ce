"""One shelf, simulated: what the two engines share, and the SimPy engine."""
