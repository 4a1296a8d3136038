"""Coverage and fading of TETRA networks, from drive and walk tests.

The names in `__all__` are the whole public interface.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from tetrafade._errors import DataError, TetrafadeError, UsageError
from tetrafade._version import VERSION as _VERSION

__version__ = _VERSION
__all__ = [
    "DataError",
    "Drive",
    "Result",
    "TetrafadeError",
    "UsageError",
    "analyze",
    "analyze_arrays",
    "count",
    "read",
]

if TYPE_CHECKING:
    from tetrafade._api.arrays import analyze_arrays, count
    from tetrafade._api.calls import analyze, read
    from tetrafade._api.view import Drive
    from tetrafade.analysis.result import Result
else:

    def __getattr__(name: str) -> object:
        # NumPy loads on first use, so that `tetrafade --help` need not wait for it.
        if name in __all__:
            module = "arrays" if name in ("analyze_arrays", "count") else "calls"
            return getattr(_import_module(f"tetrafade._api.{module}"), name)
        raise AttributeError(f"module 'tetrafade' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
