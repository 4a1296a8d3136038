"""A receiver that stands still: its level's distribution, availability and fading in time.

`instrument/pacing` lets time stand in for distance, so the ordinary tallies are made. `tally` adds
what only a fixed place has, and `figures` takes out again whatever would need a true distance.
"""
