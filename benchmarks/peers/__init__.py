"""Other ways to do the same work, which the benchmarks time tetrafade against."""
