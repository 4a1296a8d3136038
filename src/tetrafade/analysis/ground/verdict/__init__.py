"""Pass, fail or undecided, for an area, for roads, or for each floor and stair of a building.

Start at `acceptance`. Each place is measured as a `Finding`, and `_deciding` says what follows.
"""
