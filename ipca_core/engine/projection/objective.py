"""J(A) = |D - D(A)|^2 (paper, eq. 7), per pair of patients, and its analytic gradient."""

from dataclasses import dataclass, replace

import numpy as np

from ipca_core.arrays import Array
from ipca_core.engine.choices import Divergence
from ipca_core.engine.divergences.cross_fit import CrossFit
from ipca_core.engine.divergences.grid import Grid
from ipca_core.engine.divergences.working_copy import Cells
from ipca_core.engine.threads import Mapper

EXPLORED_CELLS = 1000
EXPLORED_BUDGET = 48_000
EXPLORED_PATIENTS = 64


@dataclass(frozen=True)
class Objective:
    cells: Cells
    target: Array
    grid: Grid
    divergence: Divergence
    mapper: Mapper = map

    @property
    def pairs(self) -> int:
        return len(self.cells) * (len(self.cells) - 1)

    @property
    def ceiling(self) -> float:
        """J of a projection that keeps nothing. Stress is J over this."""
        return float((self.target**2).sum()) / self.pairs

    def distances(self, projection: Array) -> Array:
        """D(A), clipped at 0 for display."""
        return np.maximum(self._cross_fit(projection).distances(), 0)

    def value(self, projection: Array) -> float:
        residual = self._cross_fit(projection).distances() - self.target
        return float((residual**2).sum()) / self.pairs

    def value_and_gradient(self, projection: Array) -> tuple[float, Array]:
        fit = self._cross_fit(projection)
        residual = fit.distances() - self.target
        field = fit.pull_back(2 * residual)
        gradient = self.grid.pull_back(self.cells, projection, field, self.mapper)
        return float((residual**2).sum()) / self.pairs, gradient / self.pairs

    def information_kept(self, projection: Array) -> float:
        """The sum of D(A) over the sum of D. Both are estimates, so it is capped at 1."""
        return min(1.0, float(self.distances(projection).sum() / self.target.sum()))

    def of_patients(self, patients: Array) -> "Objective":
        target = self.target[np.ix_(patients, patients)]
        return replace(self, cells=self.cells.select(patients), target=target)

    def in_dimensions(self, dimensions: int) -> "Objective":
        return replace(self, grid=Grid(dimensions, self.grid.radius))

    def sketch(self, detail: int = 1) -> "Objective":
        """A cheap single-threaded stand-in, on few cells of an even spread of patients."""
        most_cells = detail * max(EXPLORED_CELLS, EXPLORED_BUDGET // len(self.cells))
        rough = replace(self, cells=self.cells.thinned(most_cells), mapper=map)
        if len(self.cells) <= EXPLORED_PATIENTS:
            return rough
        by_remoteness = np.argsort(self.target.sum(axis=1), kind="stable")
        spread = np.linspace(0, len(self.cells) - 1, EXPLORED_PATIENTS).round().astype(int)
        return rough.of_patients(by_remoteness[spread])

    def _cross_fit(self, projection: Array) -> CrossFit:
        return CrossFit(self.grid.masses(self.cells, projection, self.mapper), self.divergence)
