"""Fast fading: a drive's windows in; counts, the sampling, K, m and the estimate out.

Start at `window_stats`, which goes over the readings, then `summary`, which works from its tally.
`channel` has the steps by which K and m are estimated.
"""
