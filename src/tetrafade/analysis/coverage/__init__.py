"""Coverage: a drive in; covered distance, holes, path loss, cells and map squares out.

`road` tallies a drive, and `figures` turns a tally into the result's keys. None of this needs
readings close enough together to resolve fades.
"""
