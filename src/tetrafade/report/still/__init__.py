"""What is shown for a receiver that stood still.

`text` has the answers and tables, and `plots` the figures. `page/_still` puts them on the page.
"""
