"""The compiled engine: the SimPy engine's sample path from a numba event loop."""
