"""Counts level crossings and fades in sliding windows along the road.

Start at `windows`, which lays the windows, and `counter`, which counts in them.
"""
