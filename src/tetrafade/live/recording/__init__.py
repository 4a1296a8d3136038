"""Ports in, a capture log on disk out.

Start at `capture`. `probe` uses the same links to find out what is on a port.
"""
