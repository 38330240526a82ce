"""The SimPy engine, which is the definition of the model. Start with `processes`."""
