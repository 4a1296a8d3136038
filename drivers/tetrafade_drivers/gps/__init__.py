"""A GPS receiver that speaks NMEA 0183.

Start at `nmea`, which parses its sentences.
"""
