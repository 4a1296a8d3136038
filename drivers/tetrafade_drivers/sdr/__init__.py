"""Software radios: an RTL-SDR, an rtl_tcp server, or any that SoapySDR drives.

Start at `receivers`, which opens one, and `receiver`, which says what they have in common.
"""
