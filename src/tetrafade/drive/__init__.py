"""A file's readings and fixes in (`recording`), one `Drive` on one clock and distance out.

Start at `align`. `stretches` then divides a drive where nothing may be counted across.
"""
