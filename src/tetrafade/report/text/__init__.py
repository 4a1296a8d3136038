"""A result in sentences and rows of text, for the terminal and the page alike.

Start at `summary`, which is what `analyze` prints.
"""
