"""The simple views that IPCA has to beat, scored by its own objective."""

import warnings
from itertools import combinations

import numpy as np
from sklearn.decomposition import PCA, FastICA
from sklearn.exceptions import ConvergenceWarning

from ipca_core.arrays import Array
from ipca_core.engine.projection.objective import Objective
from ipca_core.engine.projection.starts import markers_by_merit
from ipca_core.engine.projection.subspaces import nearest_orthonormal

MOST_COMBINATIONS = 800
FINALISTS = 5


def pca(objective: Objective) -> Array:
    fitted = PCA(objective.grid.dimensions, svd_solver="full").fit(_pooled(objective))
    return np.asarray(fitted.components_)


def ica(objective: Objective, seed: int) -> Array:
    """As in the paper: the unmixing vectors of the highest norm. They are made orthonormal."""
    pooled = _pooled(objective)
    spreads = np.linalg.svd(pooled - pooled.mean(axis=0), compute_uv=False)
    rank = int((spreads > 1e-5 * spreads[0]).sum())
    if rank < objective.grid.dimensions:
        return pca(objective)
    with warnings.catch_warnings():
        # Gaussian directions never converge, and it does not matter which way they end up.
        warnings.simplefilter("ignore", ConvergenceWarning)
        warnings.simplefilter("ignore", RuntimeWarning)
        unmixing = FastICA(rank, max_iter=100, random_state=seed % 2**32).fit(pooled).components_
    order = np.argsort(-np.linalg.norm(unmixing, axis=1))
    return nearest_orthonormal(unmixing[order[: objective.grid.dimensions]])


def best_markers(objective: Objective) -> Array:
    """The best plain marker, pair or triple. In a large panel, only the best markers combine."""
    sketch, rows = objective.sketch(), np.eye(objective.cells.markers)
    most = MOST_COMBINATIONS if objective.grid.dimensions < 3 else MOST_COMBINATIONS // 8
    candidates: list[Array] = []
    ranked = markers_by_merit(sketch)
    for count, marker in enumerate(ranked):
        if len(candidates) < most:
            for others in combinations(ranked[:count], objective.grid.dimensions - 1):
                candidates.append(rows[sorted([*others, marker])])
    rough = list(objective.mapper(sketch.value, candidates))
    finalists: list[Array] = [candidates[index] for index in np.argsort(rough)[:FINALISTS]]
    return min(finalists, key=objective.value)


def _pooled(objective: Objective) -> Array:
    return objective.cells.pooled().astype(float)
