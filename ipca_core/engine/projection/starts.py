"""Where the search starts. J has local minima, so the paper's one random start is a gamble."""

import numpy as np

from ipca_core.arrays import Array
from ipca_core.engine.divergences.bandwidth import winsorised
from ipca_core.engine.divergences.working_copy import Cells
from ipca_core.engine.projection.objective import Objective
from ipca_core.engine.projection.subspaces import leading_directions, nearest_orthonormal

RANDOM_STARTS = 4
MOMENT_CELLS = 2000


def starting_projections(sketch: Objective, cells: Cells, seed: int) -> list[Array]:
    m, d = sketch.grid.dimensions, cells.markers
    random = np.random.default_rng([seed, m, d])
    return [
        principal_axes(cells, m),
        np.eye(d)[np.sort(markers_by_merit(sketch)[:m])],
        *_moment_starts(cells, m),
        *(nearest_orthonormal(random.standard_normal((m, d))) for _ in range(RANDOM_STARTS)),
    ]


def principal_axes(cells: Cells, count: int) -> Array:
    return leading_directions(np.atleast_2d(np.cov(winsorised(cells.pooled()).T)), count)


def markers_by_merit(objective: Objective) -> Array:
    """Markers in order of J when each is used alone."""
    alone = objective.in_dimensions(1)
    values = [alone.value(row[None]) for row in np.eye(objective.cells.markers)]
    return np.argsort(values, kind="stable")


def _moment_starts(cells: Cells, count: int) -> list[Array]:
    """The directions in which patients' means and covariances, and then their shapes, vary most.

    J is flat around a start that misses a narrow oblique plane; these starts point into it.
    """
    pooled = winsorised(cells.pooled(4000))
    variances, directions = np.linalg.eigh(np.atleast_2d(np.cov(pooled.T)))
    whitening = directions / np.sqrt(np.maximum(variances, 0) + 0.25)
    spreads, shapes = [], []
    for index in range(len(cells)):
        white = np.clip(cells.patient(index)[:MOMENT_CELLS] @ whitening, -6, 6)
        excess = np.einsum("ij,ij->i", white, white) - (variances / (variances + 0.25)).sum()
        terms = np.column_stack([white, np.ones(len(white))])
        spreads.append(white.T @ terms / len(white))
        shapes.append((white * excess[:, None]).T @ terms / len(white))
    starts = []
    for moments in (np.array(spreads), np.array(shapes)):
        variation = np.hstack(list(moments - moments.mean(axis=0)))
        leading = leading_directions(variation @ variation.T, count)
        starts.append(nearest_orthonormal(leading @ whitening.T))
    return starts
