"""The calls that join reading to analysis: paths and options in, a `Result` out.

`calls` has the public functions. `campaign` does the same for the commands, over many files.
"""
