"""A scanner's drive in; a part for each carrier, and what fades cost in errors, out.

Start at `route`, which wraps the ordinary analysis. `result` has the records.
"""
