"""A mapping tool's track in, a `Recording` of fixes out.

Start at `gpx`.
"""
