"""Finds, once for each drive, what its instrument could see. Every statistic reads that record.

Start at `observed`.
"""
