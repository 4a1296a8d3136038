"""A TETRA terminal on its AT interface (PEI).

Start at `pei`, which parses its replies, and `poller`, which decides what to ask.
"""
