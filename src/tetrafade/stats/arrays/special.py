"""SciPy's special functions, loaded on first use: a short log needs none, and need not wait."""

import math
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy.special import *  # noqa: F403
else:

    def ndtr(x):
        """Coverage needs this one even of a short log, for which Python's own is quick enough."""
        if np.size(x) > 200:
            return __getattr__("ndtr")(x)
        return np.vectorize(math.erfc, otypes=[float])(np.divide(x, -math.sqrt(2))) / 2

    def __getattr__(name: str) -> object:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(import_module("scipy.special"), name)
