"""The compiled modules and their stubs. The sources are in `ext/`, in a folder for each job.

Start at `window_counter`, which counts crossings. Only the Python modules that wrap these check
what a user gives.
"""
