"""Plans for a blood network: the optimization models of Chapter 5 of the dissertation."""
