"""The devices: bytes and times in, typed events out. Private to tetrafade.

Start at `terminal`, `gps` or `sdr`, each of which has a virtual twin. `ports` finds serial devices
and `connection` opens them. `system` holds all that differs between operating systems.
"""
