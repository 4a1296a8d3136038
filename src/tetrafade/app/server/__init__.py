"""Web pages for the user's own browser: an aiohttp application in, a guarded address out.

Start at `serving`. `guard` decides who may reach it.
"""
