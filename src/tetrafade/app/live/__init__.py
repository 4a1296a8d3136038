"""The live page: a monitor's statuses in, a map in the browser out; and taps back to the log.

Start at `live_page`. `page/` holds what the browser runs, which asks `_routes` what is new.
"""
