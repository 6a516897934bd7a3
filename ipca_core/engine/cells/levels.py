"""Where a marker's negative and positive cells lie, and which markers set a population apart."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ipca_core.arrays import Array

# All lengths are parts of the marker's axis.
EDGES = np.linspace(-0.5, 1.5, 401)
SMOOTHING_BINS = 3
# The negative peak, and its upper edge, lie no further than this above no signal at all.
NEGATIVE_REACH, NEGATIVE_EDGE_REACH = 0.27, 0.36
NARROWEST_NEGATIVE = 0.08
NEAREST_POSITIVE = 0.2
NEGATIVE_SIGMAS = 2.5
SMALLEST_PEAK = 0.005
DEEPEST_SHOULDER = 0.8
# The way from the negative peak to the brightest peak is negative up to one part, then dim.
NEGATIVE_PART, DIM_PART = 0.3, 0.72
BRIGHT_QUANTILE = 0.975
FEWEST_POSITIVE = 10
HALF_WIDTH_IN_SIGMAS = 1.177
QUARTILES_IN_SIGMAS = 1.349


@dataclass(frozen=True)
class Levels:
    """The values from which a marker reads as dim, as positive and as bright."""

    dim: float
    positive: float
    bright: float


def levels_of(values: Array, zero: float) -> Levels | None:
    """None where the cells have no negative peak. `zero` is the place of no signal."""
    counts, _ = np.histogram(values, EDGES)
    if counts.sum() < 0.9 * len(values):
        return None
    centres = (EDGES[1:] + EDGES[:-1]) / 2
    heights = gaussian_filter1d(counts / len(values), SMOOTHING_BINS * _roughness(len(values)))
    peaks = _peaks(heights)
    low = [peak for peak in peaks if centres[peak] <= zero + NEGATIVE_REACH]
    if not low:
        return None
    top = max(low, key=heights.item)
    negative = float(centres[top])
    # The narrower side, since dim cells widen the other.
    sides = heights[top:], heights[top::-1]
    half_width = min(np.argmax(side <= side[0] / 2) for side in sides) * (EDGES[1] - EDGES[0])
    width = max(NEGATIVE_SIGMAS * half_width / HALF_WIDTH_IN_SIGMAS, NARROWEST_NEGATIVE)
    edge = negative + float(width)
    if edge > zero + NEGATIVE_EDGE_REACH:
        return None
    beyond = values[values > edge + width / 2]
    usual = float(centres[peaks[-1]])
    if usual <= edge and len(beyond) >= max(FEWEST_POSITIVE, SMALLEST_PEAK * len(values)):
        usual = float(np.median(beyond))
    if usual < max(edge, negative + NEAREST_POSITIVE):  # No normal cell is clearly positive.
        dim = max(edge, negative + NEAREST_POSITIVE * DIM_PART)
        return Levels(dim, dim + NARROWEST_NEGATIVE, np.inf)
    dim = max(edge, negative + NEGATIVE_PART * (usual - negative))
    bright = np.quantile(values[values > min(dim, usual)], BRIGHT_QUANTILE)
    positive = max(dim, negative + DIM_PART * (usual - negative))
    return Levels(dim, positive, max(float(bright), usual + NARROWEST_NEGATIVE))


def telling_order(population: Array, others: Array) -> list[int]:
    """The markers as one would gate: each leaves the fewest of the `others` that are still in."""
    low, middle, high = np.quantile(population, [0.25, 0.5, 0.75], axis=0)
    # A narrow peak, such as a negative one, would otherwise tell more than a wide gap does.
    sigmas = np.hypot((high - low) / QUARTILES_IN_SIGMAS, 0.3 * others.std(axis=0).mean()) + 1e-12
    kept = (1 + ((others - middle) / sigmas) ** 2 / 4) ** -2.0
    weights, order = np.ones(len(others)), list[int]()
    for _ in range(population.shape[1]):
        left = weights @ kept
        left[order] = np.inf
        order.append(int(left.argmin()))
        weights = weights * kept[:, order[-1]] / max(left[order[-1]], 1e-300)
    return order


def _roughness(cells: int) -> float:
    return float(max(1, (5000 / cells) ** 0.25))


def _peaks(heights: Array) -> list[int]:
    """Those that a valley parts from any higher peak, and that hold SMALLEST_PEAK of the cells."""
    is_top = (heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:])
    peaks = []
    for top in (np.flatnonzero(is_top) + 1).tolist():
        reaches = []
        for side in (heights[top:], heights[top::-1]):
            higher = np.flatnonzero(side > side[0])
            reaches.append(side[: side[: higher[0] if len(higher) else None].argmin() + 1])
        is_parted = max(reach[-1] for reach in reaches) <= DEEPEST_SHOULDER * heights[top]
        if is_parted and sum(reach.sum() for reach in reaches) >= SMALLEST_PEAK:
            peaks.append(top)
    return peaks
