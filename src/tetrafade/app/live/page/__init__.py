"""What the browser runs: the capture's state in, a map or a floor plan out.

Start at `live.js`. This is a package so that its files are installed with the rest.
"""
