"""SciPy's special functions, loaded on first use: a short log needs none, and need not wait."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from scipy.special import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module("scipy.special"), name)
