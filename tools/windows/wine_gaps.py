"""Lets pyserial read a COM port under Wine 8. Only checks use it, as sitecustomize.py."""

import ctypes

_ERROR_OPERATION_ABORTED, _ERROR_TIMEOUT = 995, 1460
_find = ctypes.WinDLL.__getitem__


def _function(library: ctypes.WinDLL, name: str) -> object:
    """Where Windows ends a serial read that times out as a success, Wine gives an error."""
    found = _find(library, name)
    if name == "GetLastError":
        found.errcheck = lambda code, *_: (
            _ERROR_OPERATION_ABORTED if code == _ERROR_TIMEOUT else code
        )
    return found


ctypes.WinDLL.__getitem__ = _function  # importing pyserial here would hide a needless import of it
