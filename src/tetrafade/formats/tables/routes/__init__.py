"""Sorts out a table whose rows are of more than one series.

Start at `transmitters`, which picks one cell's rows where several take turns.
"""
