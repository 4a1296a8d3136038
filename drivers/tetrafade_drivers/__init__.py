"""The devices: PEI and NMEA protocols, ports, a virtual radio and GPS. Private to tetrafade."""
