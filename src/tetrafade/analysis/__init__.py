"""Private: runs the statistics over drives and puts the result together."""
