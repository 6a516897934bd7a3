"""Whether patients that share a label, or anything else, lie together."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipca_core.arrays import Array

NEIGHBOURS = 3
PERMUTATIONS = 999
Z_95 = 1.96


@dataclass(frozen=True)
class Separation:
    """Leave-one-out balanced accuracy, its 95% interval, and a permutation test's p."""

    accuracy: float
    low: float
    high: float
    chance: float
    p_value: float

    @property
    def above_chance(self) -> float:
        """0 at chance and 1 when perfect, so that groupings of different sizes compare."""
        return (self.accuracy - self.chance) / (1 - self.chance)


def vote(nearest_first: Array) -> Array:
    """The majority among up to three groups on the last axis. A tie goes to the nearest."""
    if nearest_first.shape[-1] < NEIGHBOURS:
        return nearest_first[..., 0]
    first, second, third = (nearest_first[..., rank] for rank in range(NEIGHBOURS))
    return np.where(second == third, second, first)


def separation(distances: Array, groups: Sequence[str], seed: int = 0) -> Separation | None:
    """Score the three nearest patients' vote. None unless two groups have two patients each.

    Patients without a group, or alone in theirs, take no part.
    """
    members, codes = _scorable(groups)
    sizes = np.bincount(codes)
    if len(sizes) < 2:
        return None
    random = np.random.default_rng(seed)
    among = distances[np.ix_(members, members)] + np.diag(np.full(len(members), np.inf))
    # Ties (often exact zeros) are broken at random: files tend to be sorted by their label.
    nearest = np.lexsort((random.random(among.shape), among))[:, :NEIGHBOURS]
    trials = np.vstack([codes, _shuffles(codes, random)])
    hits = vote(trials[:, nearest]) == trials
    accuracies = (hits / sizes[trials]).sum(axis=1) / len(sizes)
    low, high = _wilson(float(accuracies[0]), len(sizes) ** 2 / float((1 / sizes).sum()))
    p_value = float(np.mean(accuracies >= accuracies[0] - 1e-12))
    return Separation(float(accuracies[0]), low, high, 1 / len(sizes), p_value)


def association(first: Sequence[str], second: Sequence[str], seed: int = 0) -> float:
    """The permutation p of chi-squared: small when two groupings go together."""
    known = [(a, b) for a, b in zip(first, second, strict=True) if a and b]
    if not known:
        return 1.0
    rows, columns = (np.unique(side, return_inverse=True)[1] for side in zip(*known, strict=True))
    expected = np.outer(np.bincount(rows), np.bincount(columns)).ravel()
    trials = np.vstack([columns, _shuffles(columns, np.random.default_rng(seed))])
    cells = rows * (columns.max() + 1) + trials
    statistics = [
        (np.bincount(row, minlength=len(expected)) ** 2 / expected).sum() for row in cells
    ]
    return float(np.mean(np.array(statistics) >= statistics[0] - 1e-12))


def _scorable(groups: Sequence[str]) -> tuple[Array, Array]:
    names = np.array(groups, str)
    _, codes, sizes = np.unique(names, return_inverse=True, return_counts=True)
    members = np.flatnonzero((sizes[codes] > 1) & (names != ""))
    return members, np.unique(codes[members], return_inverse=True)[1]


def _shuffles(codes: Array, random: np.random.Generator) -> Array:
    return random.permuted(np.tile(codes, (PERMUTATIONS, 1)), axis=1)


def _wilson(share: float, trials: float) -> tuple[float, float]:
    spread = Z_95**2 / trials
    centre = (share + spread / 2) / (1 + spread)
    half = Z_95 * (max(share * (1 - share), 0) / trials + spread / (4 * trials)) ** 0.5
    return max(0.0, centre - half / (1 + spread)), min(1.0, centre + half / (1 + spread))
