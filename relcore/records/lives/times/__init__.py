"""Each life's age, from times or dates and in one unit, and what `as_of`, `since` and a backtest make of it."""
