"""The devices: bytes and times in, typed events out. Private to tetrafade.

Start at `pei` for a radio or `nmea` for a GPS. `ports` finds them, `connection` opens them, and
`virtual` imitates them. `system` holds all that differs between operating systems.
"""
