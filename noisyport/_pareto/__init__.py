"""`pareto`, its ask/tell form, and the reading of values that come several at a time."""
