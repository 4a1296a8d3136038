"""Gets pyserial round two gaps in Wine 8. Tests use it as sitecustomize.py; no user gets it."""

import ctypes

from serial import win32

_ERROR_TIMEOUT = 1460
_find, _last_error = ctypes.WinDLL.__getitem__, win32.GetLastError


class _DefaultError:
    """Stands in for CM_MapCrToWin32Err, which Wine lacks."""

    def __call__(self, _: int, default: int) -> int:
        return default


def _function(library: ctypes.WinDLL, name: str) -> object:
    return _DefaultError() if name == "CM_MapCrToWin32Err" else _find(library, name)


def _error() -> int:
    """Where Windows ends a serial read that times out as a success, Wine gives an error."""
    return win32.ERROR_OPERATION_ABORTED if (code := _last_error()) == _ERROR_TIMEOUT else code


ctypes.WinDLL.__getitem__, win32.GetLastError = _function, _error
