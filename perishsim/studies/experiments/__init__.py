"""Studies of several scenarios at once: `compare`, `sweep` and `robustness`."""
