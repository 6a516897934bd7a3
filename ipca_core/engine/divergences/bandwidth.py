"""The width of the one Gaussian kernel that all patients share."""

import math

import numpy as np

from ipca_core.arrays import Array

MOST_CELLS = 5000


def maximal_smoothing(dimensions: int, cells: float) -> float:
    """Terrell's (1990) bandwidth for data of unit variance: 1.144 n^(-1/5) in one dimension."""
    d = dimensions
    logarithm = (
        (d + 6) / 2 * math.log(d + 8)
        - d * math.log(2)
        - math.log(16 * min(cells, MOST_CELLS) * (d + 2))
        - math.lgamma((d + 8) / 2)
    )
    return math.exp(logarithm / (d + 4))


def winsorised(pooled: Array) -> Array:
    """Pull in each column's outer 0.5%, and anything far beyond its middle 90%."""
    lowest, low, high, highest = np.quantile(pooled, [0.005, 0.05, 0.95, 0.995], axis=0)
    reach = 2 * np.maximum(high - low, np.mean(high - low))
    if np.any(reach > 0):
        lowest, highest = np.maximum(lowest, low - reach), np.minimum(highest, high + reach)
    return np.asarray(np.clip(pooled, lowest, highest))
