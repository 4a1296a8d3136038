"""What the drivers raise."""


class DeviceError(Exception):
    """A port or device cannot be used. The message names it, the cause and the remedy."""
