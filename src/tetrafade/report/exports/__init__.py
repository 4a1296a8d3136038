"""A result as files for other programs: tables, GeoJSON, KML and GPX.

Start at `tables` or `map_files`.
"""
