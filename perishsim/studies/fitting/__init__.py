"""`fit` and `fit_durations`: scenarios and distributions from a user's own records."""
