"""`order` and `backtest`: from a sales file to the next order, and what such orders would have earned."""
