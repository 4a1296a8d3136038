"""Ports and a software radio in, a capture log on disk out.

Start at `capture`. `probe` uses the same links to find out what is on a port, and `band_scan`
what is on the air.
"""
