"""A measuring instrument's export in, a `Recording` of one frequency's levels out.

Start at `sweeps` for rtl_power and its kin, or `zero_span` for a spectrum analyser's trace.
"""
