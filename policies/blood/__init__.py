"""The blood centre's rules: which donors to take, and who gets what in a shortfall."""
