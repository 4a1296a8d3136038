"""A project: a folder of drives, with its settings in tetrafade.toml.

Start at `file`. `options` turns its tables into a command's options, and `contents` finds the
drives among the folder's files.
"""
