"""What is shown for a receiver that stood still.

`text` has the answers and tables, `plots` the figures, and `page` puts them on the report's page.
"""
