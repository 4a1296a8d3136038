"""Fast fading: a drive's windows in; counts, the verdict, K, m and the estimate out.

Start at `window_stats`, which goes over the readings, then `summary`, which works from its tally.
"""
