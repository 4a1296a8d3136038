"""A log or a drive in, as it grows or at a pace; the live screen or status lines out.

Start at `watching`. `monitor` works out what there is to show.
"""
