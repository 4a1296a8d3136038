"""A software radio's IQ samples in, each carrier's levels out. It takes arrays and does no I/O.

Start at `channel_power`.
"""
