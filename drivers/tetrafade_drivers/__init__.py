"""The devices: bytes and times in, typed events out. Private to tetrafade.

Start at `pei` for a radio, `nmea` for a GPS or `receivers` for a software radio. `ports` finds the
first two and `connection` opens them. `virtual` and `virtual_sdr` imitate them all.
`system` holds all that differs between operating systems.
"""
