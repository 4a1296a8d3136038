"""Decides which column holds the level, the time, the position, the speed and the distance.

Start at `columns`, which hands each column out once.
"""
