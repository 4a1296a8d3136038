"""The page's templates, styles and scripts.

Start at `page.html.j2`.
"""
