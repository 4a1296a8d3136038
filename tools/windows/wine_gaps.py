"""Lets pyserial read a COM port under Wine 8. Only checks use it, as sitecustomize.py."""

from serial import win32

_ERROR_TIMEOUT = 1460
_last_error = win32.GetLastError


def _error() -> int:
    """Where Windows ends a serial read that times out as a success, Wine gives an error."""
    return win32.ERROR_OPERATION_ABORTED if (code := _last_error()) == _ERROR_TIMEOUT else code


win32.GetLastError = _error
