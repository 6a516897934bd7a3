"""The search for A: explore several starts on a sketch, finish the best on every cell, orient it."""

import numpy as np
from scipy.linalg import null_space

from ipca_core.arrays import Array
from ipca_core.engine.descent import FINE_TOLERANCE, ROUGH, Descent, Iterate, lbfgs, unheard
from ipca_core.engine.objective import Objective
from ipca_core.engine.progress import Progress, Step
from ipca_core.engine.starts import starting_projections
from ipca_core.engine.subspaces import with_positive_peaks


def search(objective: Objective, descent: Descent, seed: int, progress: Progress) -> list[Iterate]:
    """Return the winning start's iterates, with J measured on every cell throughout."""
    sketch = objective.sketch()
    starts = starting_projections(sketch, objective.cells, seed)
    explored: list[list[Iterate]] = []
    for path in objective.mapper(lambda start: descent(sketch, start, 10 * ROUGH, unheard), starts):
        explored.append(path)
        progress(Step("Trying several starting views", len(explored) / len(starts)))
    winner = min(explored, key=lambda path: objective.value(path[-1].projection))

    iterates: list[Iterate] = []

    def keep_if_better(iterate: Iterate) -> None:
        if not iterates or iterate.value < iterates[-1].value:
            iterates.append(iterate)
        curve = [step.value for step in iterates]
        progress(Step("Refining the best view", len(curve) / (len(curve) + 5), curve))

    for projection, _ in winner:
        keep_if_better(Iterate(projection, objective.value(projection)))
    descent(objective, iterates[-1].projection, FINE_TOLERANCE, keep_if_better)
    return iterates


def oriented(objective: Objective, projection: Array) -> Array:
    """Fix the rotation and the signs, which J cannot see.

    Each axis in turn is the most informative single direction left in the subspace, and its
    largest loading is positive.
    """
    line = objective.in_dimensions(1).sketch(detail=4)
    axes, remaining = [], projection
    while len(remaining) > 1:
        diagonals = [
            (remaining[first] + sign * remaining[second]) / np.sqrt(2)
            for first in range(len(remaining))
            for second in range(first)
            for sign in (1, -1)
        ]
        start = min([*remaining, *diagonals], key=lambda row: line.value(row[None]))
        best = lbfgs(line, start[None], FINE_TOLERANCE, basis=remaining)[-1].projection
        axes.append(best[0])
        remaining = null_space(best @ remaining.T).T @ remaining
    return with_positive_peaks(np.array([*axes, remaining[0]]))
