"""A mapping tool's track in, a `Recording` of fixes out.

Start at `gpx` or `kml`. KML points may carry levels too.
"""
