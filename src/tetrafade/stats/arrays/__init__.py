"""Helpers for arrays of readings, which the statistics share.

Start at `spans`, the ranges of readings that most functions take.
"""
