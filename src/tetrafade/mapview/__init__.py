"""The one map of the report, the live page and the app: Leaflet, and `map.js` on top of it.

Start at `map.js`. `assets` gives a page the files that it needs.
"""
