"""A result as one web page, report.html.

Start at `document`, which joins the sections. `viewer` serves a page that was written.
"""
