"""A shop's own records: reading sales files, fitting distributions and forecasting."""
