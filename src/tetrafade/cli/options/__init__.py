"""The options that several commands share, and how `--help` lists them.

Start at `reading` for how a file is read, or `counting` for how it is analysed.
"""
