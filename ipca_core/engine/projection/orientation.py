"""Fixing the rotation and the signs within the subspace, which J cannot see."""

import numpy as np
from scipy.linalg import null_space

from ipca_core.arrays import Array
from ipca_core.engine.projection.objective import Objective
from ipca_core.engine.projection.subspaces import leading_directions, with_positive_peaks

NEAR_BEST = 0.05
IN_A_PLANE = 36
IN_A_SPACE = 100


def oriented(objective: Objective, projection: Array) -> Array:
    """Make each axis in turn the most informative direction left, with a positive largest loading.

    Information can be flat over 50 degrees, and its highest point then moves with the seed. So an
    axis is the weighted centre of the directions that come within 5% of the best.
    """
    line = objective.in_dimensions(1).sketch(detail=4)
    axes, remaining = [], projection
    while len(remaining) > 1:
        directions = _spread_evenly(len(remaining))
        views = (directions @ remaining)[:, None]
        information = np.array(list(objective.mapper(line.information, list(views))))
        top = information.max()
        weights = np.maximum(information - top + NEAR_BEST * abs(top), 0)
        best = leading_directions((directions.T * weights) @ directions, 1)
        axes.append(best[0] @ remaining)
        remaining = null_space(best).T @ remaining
    return with_positive_peaks(np.array([*axes, remaining[0]]))


def _spread_evenly(dimensions: int) -> Array:
    """Unit vectors over a half circle, or over a half sphere (a Fibonacci lattice)."""
    if dimensions == 2:
        angles = np.linspace(0, np.pi, IN_A_PLANE, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    heights = (np.arange(IN_A_SPACE) + 0.5) / IN_A_SPACE
    angles, radii = np.arange(IN_A_SPACE) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
