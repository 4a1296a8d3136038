"""A file in, a `Recording` out. A reader decodes and converts units, and aligns nothing.

Start at `detect`, which hands a file to its family: `tables`, `logs`, `iq`, `tracks` or
`instruments`.
"""
