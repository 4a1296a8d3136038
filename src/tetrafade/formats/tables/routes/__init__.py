"""Sorts out a table whose rows are of more than one series.

Start at `splitting`, which parts radios, floors and segments. `transmitters` and `channels` then
pick one cell's levels where there are several, and `copies` finds rows that were written twice.
"""
