"""Coverage: a drive in; covered distance, local means, cells and map squares out.

Start at `levels`. None of this needs readings close enough together to resolve fades.
"""
