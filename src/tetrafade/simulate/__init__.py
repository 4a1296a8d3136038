"""A seed in; synthetic channels, drives and devices' worlds out, with their truth known.

Start at `channel`. `city` is the demo's drive, and `ring_road` the virtual devices' route.
"""
