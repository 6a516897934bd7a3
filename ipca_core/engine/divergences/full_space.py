"""The matrix D of divergences in the space of all markers (paper, Algorithm 1, line 1).

The integrals are importance sums over one set of probes drawn from the pooled density, so the
kernel sums cost time in proportion to the number of patients.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipca_core.arrays import Array
from ipca_core.engine.choices import Divergence
from ipca_core.engine.divergences.cross_fit import CrossFit, sparse_hellinger
from ipca_core.engine.divergences.kernel_sum import kernel_sums
from ipca_core.engine.divergences.working_copy import Cells
from ipca_core.engine.progress import Progress, Step, silent
from ipca_core.engine.threads import Mapper

PROBES = 8192
DENSITY_CELLS = 5000
CELL_BUDGET = 240_000
SHIFT_CELLS = 256
MOST_SPLITS = 8
STAGE = "Comparing patients on all markers"


@dataclass(frozen=True)
class Probes:
    """Where densities are compared: (P, d) `points`, and the pooled density at each."""

    points: Array
    shifts: Array
    pooled: Array

    def masses(self, densities: Array) -> Array:
        relative = densities / self.pooled
        return np.asarray(relative / relative.sum(axis=-1, keepdims=True), np.float32)


@dataclass(frozen=True)
class FullSpace:
    distances: Array
    patients_differ: bool


class Round(NamedTuple):
    pairs: Array
    most_cells: int
    split: int
    splits: int


def full_space(
    cells: Cells, divergence: Divergence, seed: int, mapper: Mapper, progress: Progress = silent
) -> FullSpace:
    distances, hellinger, null = np.zeros((3, len(cells), len(cells)))
    rounds = _rounds(cells.counts)
    for done, (pairs, most_cells, split, splits) in enumerate(rounds):

        def report(step: Step, done: int = done) -> None:
            progress(Step(STAGE, (done + step.fraction) / len(rounds)))

        _, masses = probe_masses(cells, seed, mapper, split, most_cells, report)
        fit, share = CrossFit(masses, "kl"), pairs / splits
        distances += share * fit.distances()
        if divergence == "hellinger":
            hellinger += share * sparse_hellinger(masses)
        # Splits share their cells, so averaging removes half of the variance at most.
        null += share * fit.null_distances() ** 2 * (1 + 1 / splits) / 2
    chosen = distances if divergence == "kl" else hellinger
    return FullSpace(np.maximum(chosen, 0), _beyond_noise(distances, null))


def _rounds(counts: Array) -> list[Round]:
    """Compare each pair at the size of its smaller patient, to within a factor of two.

    With many markers, a density from few cells is far more ragged than one from many, and
    cross-fitting alone leaves two such estimates of the same density apart. A small cohort spends
    the budget on more of its cells, and then on several splits.
    """
    top = min(max(DENSITY_CELLS, CELL_BUDGET // len(counts)), int(np.sort(counts)[-2]))
    halvings = np.log2(top / np.minimum(counts, top)).astype(int)
    of_pair = np.maximum.outer(halvings, halvings)
    levels = np.unique(halvings)
    rounds = []
    for level in levels:
        most_cells = top >> int(level)
        affordable = CELL_BUDGET // len(levels) // np.minimum(counts, most_cells).sum()
        splits = int(np.clip(affordable, 1, MOST_SPLITS))
        rounds += [Round(of_pair == level, most_cells, split, splits) for split in range(splits)]
    return rounds


def probe_masses(
    cells: Cells,
    seed: int,
    mapper: Mapper,
    split: int = 0,
    most_cells: int = DENSITY_CELLS,
    progress: Progress = silent,
) -> tuple[Probes, Array]:
    """Draw probes, and return them with every half-patient's (2, N, P) masses."""
    each = -(-PROBES // len(cells))
    held_out = np.minimum(each, cells.counts // 5)

    def rows(index: int) -> Array:
        count = cells.counts[index]
        order = np.random.default_rng([seed, split, count]).permutation(count)
        return order[: held_out[index] + most_cells]

    sources = np.concatenate(
        [
            cells.patient(index)[np.resize(rows(index)[: held_out[index]], each)]
            for index in range(len(cells))
        ]
    )
    random = np.random.default_rng([seed, split])
    sources = sources[random.permutation(len(sources))[:PROBES]]
    points = sources + random.standard_normal(sources.shape, np.float32)
    shifts = _nearest_exponents(points, cells.pooled(SHIFT_CELLS))

    def evaluate(index: int) -> Array:
        return half_densities(cells.patient(index)[rows(index)[held_out[index] :]], points, shifts)

    densities = np.empty((2, len(cells), len(points)))
    for index, halves in enumerate(mapper(evaluate, range(len(cells)))):
        densities[:, index] = halves
        progress(Step(STAGE, (index + 1) / len(cells)))
    probes = Probes(points, shifts, densities.mean(axis=(0, 1)))
    return probes, probes.masses(densities)


def half_densities(cells: Array, points: Array, shifts: Array) -> Array:
    """(2, P): the kernel density of the even and of the odd rows, up to each probe's shift."""
    halves = cells[::2], cells[1::2]
    return np.stack([kernel_sums(half, points, shifts) / len(half) for half in halves])


def _nearest_exponents(points: Array, sample: Array) -> Array:
    exponents: Array = points @ sample.T
    exponents -= 0.5 * (sample**2).sum(axis=1)
    return np.asarray(exponents.max(axis=1) - 0.5 * (points**2).sum(axis=1))


def _beyond_noise(distances: Array, null_squares: Array) -> bool:
    # A patient and a copy of it are exactly 0 apart, and say nothing about the noise.
    pairs = np.abs(distances) > 1e-6 * np.sqrt(null_squares) + 1e-9
    if not pairs.any():
        return False
    noise = np.sqrt(null_squares[pairs].mean())
    return bool(distances[pairs].mean() > noise * max(0.3, 3.5 / np.sqrt(len(distances))))
