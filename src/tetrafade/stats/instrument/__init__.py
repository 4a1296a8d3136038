"""Finds what the instrument could see: its steps, holds, averaging, limits and sample spacing.

Start at `meter`. `calibration` measures a terminal against a software radio.
"""
