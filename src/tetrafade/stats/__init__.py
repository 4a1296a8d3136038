"""Arrays in; counts, estimates and theory out. Nothing here does I/O or knows of files.

Start at `windows` and `counting`, which are the paper's scheme.
"""
