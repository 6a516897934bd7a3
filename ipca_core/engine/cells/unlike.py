"""Populations that normal patients lack, or have far less of.

Around each node of a case, take the radius that holds a share s of the case's cells, and the
smallest radius that holds s / FAR_LESS of any normal patient's. Their log ratio finds an excess of a
normal phenotype, and their difference, the gap, finds an aberrant one. Both are taken for a ladder
of shares, and each share has its own limits, since small populations stray further in normal
patients than large ones do. Lengths are in units of the normal cells' whole spread.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipca_core.arrays import Array
from ipca_core.engine.cells.balls import Balls
from ipca_core.engine.cells.grouping import grouped, grown
from ipca_core.engine.cells.nodes import Nodes, nodes_of
from ipca_core.engine.cells.surplus import surplus
from ipca_core.engine.divergences.working_copy import shuffled
from ipca_core.engine.progress import Progress, Step, silent
from ipca_core.engine.threads import Mapper

FEWEST_NORMALS = 4
FEWEST_CELLS = 100
POPULATION_CELLS = 10
MOST_NORMALS = 20
MOST_CALIBRATING = 10
STORED_CELLS = 160_000
SHARES = 0.32 / 2.0 ** np.arange(12)

FAR_LESS = 4
# The usual log ratio and gap are those of the median normal patient's worst node, and at least
# these, which serve where the normal patients are very alike.
LEAST_USUAL = np.array([[0.06], [0.05]])
# A limit is this many times the usual value, taken midway between its own share's and all shares'.
MARGIN = 2.4
# Chance alone gives k cells a log ratio of up to about this, over the root of k.
COUNTING_NOISE = 1.0
# A node is marked only where the case has this many times the cells of every normal patient,
# and a population takes in its fringe where the case has this many times the mean.
EXCESS = 2.5
# A group is scattered events if it is wider than all normal cells together, and also this many
# times as wide as their usual neighbourhood of SHARES[NEIGHBOURHOOD].
WIDEST, NEIGHBOURHOOD = 2.5, 3
FEWEST_NODE_CELLS = 3
FARTHEST = 30.0
STAGE = "Comparing cells with the normal patients"


@dataclass(frozen=True)
class NormalCells:
    """Every field is an array, so that the whole can be stored as it is.

    `cells` holds `sizes[i]` cells of patient `patients[i]`, one after the other. `usual` and
    `limits` are (2, k): the log ratio and the gap, for the first k of SHARES.
    """

    centre: Array
    unit: Array
    cells: Array
    sizes: Array
    patients: Array
    usual: Array
    limits: Array
    widest: Array
    smallest_share: Array

    def samples(self) -> list[Array]:
        return np.split(self.cells, np.cumsum(self.sizes)[:-1])

    def standardised(self, cells: Array) -> Array:
        return _standardised(cells, self.centre, self.unit)

    def pooled(self, most: int) -> Array:
        """In the markers' own units, with no more of one patient than an equal part."""
        parts = [sample[: most // len(self.sizes)] for sample in self.samples()]
        return np.asarray(np.concatenate(parts).astype(float) * self.unit + self.centre, np.float32)

    def without(self, patients: Collection[int]) -> "NormalCells":
        kept = ~np.isin(self.patients, list(patients))
        cells = self.cells[np.repeat(kept, self.sizes)]
        return replace(self, cells=cells, sizes=self.sizes[kept], patients=self.patients[kept])

    def smallest_population(self, cells: int) -> float:
        """The share below which nothing is reported in a case of this many cells."""
        return max(float(self.smallest_share), POPULATION_CELLS / cells)


@dataclass(frozen=True)
class _Contrast:
    """`distances` is (2, nodes, shares), like the limits. The masks are (nodes,)."""

    distances: Array
    clearances: Array
    has_cells: Array
    exceeds_all: Array
    exceeds_mean: Array
    neighbourhood: float


def normal_cells(
    patients: Sequence[Array], seed: int, mapper: Mapper, progress: Progress = silent
) -> NormalCells | None:
    """None with fewer than FEWEST_NORMALS patients of FEWEST_CELLS. The work is bounded."""
    chosen = _largest(patients)
    if len(chosen) < FEWEST_NORMALS:
        return None
    each = _equal_part([len(patients[index]) for index in chosen])
    samples = [shuffled(patients[index], each, seed) for index in chosen]
    pooled = np.concatenate([sample[: 10 * FEWEST_CELLS] for sample in samples])
    low, high = np.quantile(pooled, [0.001, 0.999], axis=0)
    centre = np.median(pooled, axis=0)
    unit = np.array(np.sqrt(np.clip(pooled, low, high).var(axis=0, dtype=float).sum()) or 1)
    samples = [_standardised(sample, centre, unit).astype(np.float16) for sample in samples]
    smallest = max(POPULATION_CELLS / len(samples[FEWEST_NORMALS - 1]), SHARES[-1])
    working = [sample.astype(np.float32) for sample in samples]

    def against_the_others(index: int) -> tuple[Array, float]:
        own, others = working[index], working[:index] + working[index + 1 :]
        shares = _shares_down_to(smallest)
        contrast = _contrast(own, nodes_of(own, seed, map), others, shares, smallest, map)
        worst = contrast.distances[:, contrast.has_cells].max(axis=1, initial=0)
        has_cells = np.round(shares * len(own)) >= POPULATION_CELLS
        return np.where(has_cells, worst, np.nan), contrast.neighbourhood

    found, calibrating = [], range(min(len(chosen), MOST_CALIBRATING))
    for own in mapper(against_the_others, calibrating):
        found.append(own)
        progress(Step("Measuring how the normal patients vary", len(found) / len(calibrating)))
    worst, neighbourhoods = zip(*found, strict=True)
    usual = np.maximum.accumulate(np.maximum(np.nanmedian(worst, axis=0), LEAST_USUAL), axis=1)
    return NormalCells(
        centre=centre,
        unit=unit,
        cells=np.concatenate(samples),
        sizes=np.array([len(sample) for sample in samples]),
        patients=np.array(chosen),
        usual=usual,
        limits=MARGIN * (usual + usual.mean(axis=1, keepdims=True)) / 2,
        widest=np.array(max(1, WIDEST * np.median(neighbourhoods))),
        smallest_share=np.array(smallest),
    )


def populations_in(
    cells: Array, normal: NormalCells, seed: int, mapper: Mapper, progress: Progress = silent
) -> Array:
    """Each cell's population: 1 for the largest, 2 for the next, and 0 for none."""
    progress(Step(STAGE, 0))
    own = normal.standardised(cells)
    nodes = nodes_of(own, seed, mapper, lambda done: progress(Step(STAGE, 0.8 * done)))
    smallest = normal.smallest_population(len(own))
    shares = _shares_down_to(smallest)
    others = [sample.astype(np.float32) for sample in normal.samples()]
    contrast = _contrast(own, nodes, others, shares, float(normal.smallest_share), mapper)
    progress(Step(STAGE, 1))
    usual, limits = (array[:, None, : len(shares)] for array in (normal.usual, normal.limits))
    is_certain = contrast.distances[0] > COUNTING_NOISE / np.sqrt(shares * len(own))
    is_beyond = ((contrast.distances > limits).any(axis=0) & is_certain).any(axis=1)
    marked = contrast.has_cells & contrast.exceeds_all & is_beyond
    fringe = contrast.exceeds_mean & (contrast.distances > usual).any(axis=(0, 2))
    cores = [
        group
        for group in grouped(nodes, marked)
        if group.size >= round(smallest * len(own)) and group.spread <= normal.widest
    ]
    groups = grown(nodes, cores, fringe, contrast.clearances)
    return surplus(own, nodes, groups, others, mapper)


def _contrast(
    cells: Array, nodes: Nodes, others: Sequence[Array], shares: Array, finest: float, mapper: Mapper
) -> _Contrast:
    def around_nodes(patient: Array) -> Balls:
        return Balls.around(nodes.centres, patient)

    own, *normal = mapper(around_nodes, [cells, *others])
    radii = own.radii(shares)
    lesser = np.maximum(shares / FAR_LESS, finest)
    needed = np.min([balls.radii(lesser) for balls in normal], axis=0)
    local_shares = np.maximum(nodes.sizes, POPULATION_CELLS)[:, None] / len(cells)
    local_radii = own.radii(local_shares)[:, 0]
    theirs = np.array([balls.shares_within(local_radii) for balls in normal])
    allowed = own.shares_within(local_radii) / EXCESS
    neighbourhoods = own.radii(SHARES[[NEIGHBOURHOOD]])[nodes.of_cell[:: 1 + len(cells) // 1000]]
    return _Contrast(
        distances=np.array([np.log(needed / radii), needed - radii]),
        clearances=needed[:, -1],
        has_cells=nodes.sizes >= FEWEST_NODE_CELLS,
        exceeds_all=(theirs.max(axis=0) < allowed) ,
        exceeds_mean=theirs.mean(axis=0) < allowed,
        neighbourhood=float(np.median(neighbourhoods)),
    )


def _shares_down_to(smallest: float) -> Array:
    return np.asarray(np.maximum(SHARES[: 1 + np.count_nonzero(smallest < SHARES)], smallest))


def _standardised(cells: Array, centre: Array, unit: Array) -> Array:
    scaled = np.asarray(cells - centre, np.float32) / np.float32(unit)
    return np.asarray(np.clip(scaled, -FARTHEST, FARTHEST, out=scaled))


def _largest(patients: Sequence[Array]) -> list[int]:
    """Ties go by the first cell, so that the patients' order does not matter."""
    ranks = {
        index: (-len(cells), cells[0].tolist())
        for index, cells in enumerate(patients)
        if len(cells) >= FEWEST_CELLS
    }
    return sorted(ranks, key=ranks.__getitem__)[:MOST_NORMALS]


def _equal_part(counts: Sequence[int]) -> int:
    """The most cells of one patient that keep the total within STORED_CELLS. Largest come first."""
    return max((STORED_CELLS - sum(counts[n:])) // n for n in range(1, len(counts) + 1))
