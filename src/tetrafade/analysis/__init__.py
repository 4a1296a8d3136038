"""Drives in, a `Result` out. Each drive becomes a tally of sums, and tallies merge.

Start at `route`. `result` has the JSON's keys, and `overview` what a page needs beyond them.
"""
