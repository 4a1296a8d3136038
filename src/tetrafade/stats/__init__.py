"""Private: counts, estimators and theory. Arrays in, no I/O."""
