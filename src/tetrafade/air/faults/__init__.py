"""What can go wrong between the air and the samples, and how the scanner notices each.

`gain` finds steps in the gain, `lost` missing samples, `idle` a carrier's pauses, `overload`
clipping, `sending` a terminal nearby, `ghosts` carriers that the receiver made itself, and
`rivals` a second cell on one frequency.
"""
