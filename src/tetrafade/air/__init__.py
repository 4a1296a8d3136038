"""A software radio's IQ samples in; each carrier's levels, cell and quality out. It does no I/O.

Start at `scanner`, whose records are in `findings`. `samples` makes its input from bytes.
`faults` watches for what a receiver gets wrong, and `passband` knows its filter.
`channel_power` measures one channel of any other kind of signal.
"""
