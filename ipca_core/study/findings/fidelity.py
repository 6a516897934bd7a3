"""How truly a view and a map show the differences between patients."""

import numpy as np
from scipy.spatial.distance import pdist, squareform

from ipca_core.engine.patients.maps import without_batch_means
from ipca_core.study.findings.result import Result
from ipca_core.study.runs.joint import Joint

POORLY_SHOWN = 0.5


def poorly_shown(result: Result) -> list[int]:
    """Patients whose differences from the others the projection keeps half as well as is usual."""
    full, projected = (result.arrays[k].sum(axis=1) for k in ("distances", "projected_distances"))
    kept = projected / np.maximum(full, 1e-12)
    order = np.argsort(kept, kind="stable")
    return [int(index) for index in order if kept[index] < POORLY_SHOWN * np.median(kept)]


def map_fidelity(joint: Joint) -> float:
    """The squared correlation of distances on the full-space map with the true ones."""
    usual = np.setdiff1d(np.arange(len(joint.visits)), joint.odd)
    among = joint.distances[np.ix_(usual, usual)]
    if joint.batches is not None:
        among = without_batch_means(among, joint.batches[usual])
    drawn, true = pdist(joint.maps[0][usual]), np.sqrt(squareform(among, checks=False))
    return float(np.corrcoef(drawn, true)[0, 1] ** 2) if np.ptp(drawn) and np.ptp(true) else 1.0


def stress_and_kept(result: Result) -> tuple[float | None, float | None]:
    """Over all the tubes that the result spans. Both are None where the patients do not differ."""
    joint = result.whole.joint
    if len(joint.tubes) == 1 or not joint.patients_differ:
        return result.outcome.stress, result.outcome.information_kept
    full, projected = joint.distances, joint.projected
    stress = ((full - projected) ** 2).sum() / (full**2).sum()
    return float(stress), min(1.0, float(projected.sum() / full.sum()))
