"""What a run stores when it ends."""

from collections.abc import Sequence
from typing import overload

import numpy as np

from ipca_core.arrays import Array
from ipca_core.engine.cells.display import BINS
from ipca_core.records import Document, Record
from ipca_core.study.storage.bundles import damaged, read_bundle, require_shapes
from ipca_core.study.storage.memo import remembered
from ipca_core.study.storage.runs import Run


class Outcome(Document):
    """`counts` and `warnings` follow the request's samples; `fitted` lists those with enough cells.

    Everything else, here and in the arrays beside it, is about the fitted ones.
    """

    FORMAT = "result"

    software: str
    counts: tuple[tuple[int, ...], ...]
    warnings: tuple[tuple[str, ...], ...]
    compensation: tuple[str, ...]
    fitted: tuple[int, ...]
    most_cells_fitted: int
    bandwidth: float
    grid_radius: int
    smoothing: float
    stress: float | None
    information_kept: float | None


class View(Record):
    name: str
    markers: tuple[str, ...] = ()
    stress: float
    information_kept: float


class SlowEvidence(Document):
    """Empty where the patients do not differ. The tuples follow the recipe's markers."""

    FORMAT = "evidence"

    views: tuple[View, ...] = ()
    weight_low: tuple[float, ...] = ()
    weight_high: tuple[float, ...] = ()
    lost_without: tuple[float, ...] = ()
    smallest_panel: tuple[str, ...] = ()


class StoredCells(Sequence[Array]):
    """The fitted patients' prepared cells, each mapped from its file only while it is in use."""

    def __init__(self, run: Run, positions: Sequence[int]) -> None:
        self._run, self._positions = run, positions

    def __len__(self) -> int:
        return len(self._positions)

    @overload
    def __getitem__(self, index: int) -> Array: ...
    @overload
    def __getitem__(self, index: slice) -> "StoredCells": ...
    def __getitem__(self, index: int | slice) -> "Array | StoredCells":
        if isinstance(index, slice):
            return StoredCells(self._run, self._positions[index])
        return np.asarray(np.load(self._run.cells_path(self._positions[index]), mmap_mode="r"))


@remembered(16)
def read_outcome(run: Run) -> tuple[Outcome, dict[str, Array]]:
    name, request = "The result", run.request
    outcome, arrays = read_bundle(run.result_path, Outcome, name)
    samples = len(request.samples)
    if not (
        len(outcome.counts) == len(outcome.warnings) == samples
        and all(0 <= position < samples for position in outcome.fitted)
        and all(len(counts) == 1 + len(request.recipe.gates) for counts in outcome.counts)
    ):
        raise damaged(name, "it does not belong to its settings")
    n, m, d = len(outcome.fitted), request.settings.dimensions, len(request.recipe.used)
    shapes = {
        "projection": (m, d),
        "path": (None, m, d),
        "curve": (len(arrays.get("path", ())),),
        "distances": (n, n),
        "projected_distances": (n, n),
        "map_full": (n, 2),
        "map_projected": (n, 2),
        "frame": (m, 2),
        "histograms": (n, *[BINS] * min(m, 2)),
        "means": (n, d),
        "pooled": (None, d),
    }
    require_shapes(arrays, shapes, name)
    return outcome, arrays


def read_evidence(run: Run) -> SlowEvidence | None:
    if not run.evidence_path.exists():
        return None
    return SlowEvidence.loads(run.evidence_path.read_bytes(), "The evidence")
