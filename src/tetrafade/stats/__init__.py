"""Arrays in; counts, estimates and theory out. Nothing here does I/O or knows of files.

Start at `counting`, for the level crossings. `instrument` finds what the meter could see, `fading`
describes the fast fading and `spatial` the coverage. `arrays` holds their helpers.
"""
