"""A walk on floor plans: taps or waypoints in, each reading's place out.

Start at `waypoints` for the records, and `placing` for the work.
"""
