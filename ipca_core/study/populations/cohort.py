"""Populations among a fit's own patients: those unlike normal, and what a label has more of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipca_core.arrays import Array
from ipca_core.engine.cells.enriched import enrichment
from ipca_core.engine.cells.normal import FEWEST_NORMALS, MOST_NORMALS, NormalCells, normal_cells
from ipca_core.engine.threads import parallel_map
from ipca_core.study.findings.result import Result
from ipca_core.study.populations import normal
from ipca_core.study.populations.cells import Cells, some
from ipca_core.study.populations.normal import UnlikeNormal, normal_label, unlike_normal
from ipca_core.study.populations.painted import Painted
from ipca_core.study.storage.files import FileStore
from ipca_core.study.storage.memo import Keyed, remembered

MOST_POOLED_PATIENTS = 30
POOLED_CELLS = 60_000
MOST_CELLS_FOR_A_SHARE = 5000


@dataclass(frozen=True, eq=False)
class Enriched(Painted):
    """The cells are those of the first group. `shares` is (all patients, 1 + populations)."""

    shares: Array


def person_of(result: Result, index: int) -> str:
    return result.samples[index].patient or result.samples[index].alias


def normal_patients(result: Result, label: str) -> tuple[int, ...]:
    """Of a patient's repeat samples, only the largest."""
    by_size = sorted(
        result.scene.groups.get(label, ()) if label else (), key=result.counts.__getitem__
    )
    return tuple(sorted({person_of(result, index): index for index in by_size}.values()))


def normal_reference(result: Result, patients: Sequence[int]) -> NormalCells | None:
    """Its `patients` are positions in the result."""
    ranked = sorted(patients, key=lambda i: (-result.counts[i], result.samples[i].fingerprint))
    cells = [result.cells[index] for index in ranked[:MOST_NORMALS]]
    with parallel_map() as mapper:
        found = normal_cells(cells, result.request.settings.seed, mapper)
    return found and replace(found, patients=np.array(ranked)[found.patients])


def patient_unlike_normal(result: Result, files: FileStore, index: int) -> UnlikeNormal | str:
    """A normal patient takes no part in their own comparison, nor in its limits."""
    if not (label := normal_label(result.study, result.whole.labels)):
        return normal.NO_NORMAL_LABEL
    everyone = normal_patients(result, label)
    others = tuple(i for i in everyone if person_of(result, i) != person_of(result, index))
    found = _patient_unlike_normal(_keyed(result), files, index, others)
    if found == normal.TOO_FEW_NORMALS and len(others) < FEWEST_NORMALS <= len(everyone):
        return f"{found} This patient is one of the {FEWEST_NORMALS}, and cannot count."
    return found


def more_in(
    result: Result, files: FileStore, first: Sequence[int], second: Sequence[int]
) -> Enriched:
    healthy = normal_patients(result, normal_label(result.study, result.whole.labels))
    return _more_in(_keyed(result), files, tuple(first), tuple(second), healthy)


def pooled(result: Result, files: FileStore, patients: Sequence[int]) -> Cells:
    """An equal part from each of a bounded number of the patients. Of one patient, every cell."""
    chosen = patients[:: -(-len(patients) // MOST_POOLED_PATIENTS)]
    return Cells.of(result, files, chosen, POOLED_CELLS // len(chosen) if len(chosen) > 1 else None)


def _keyed(result: Result) -> Keyed[Result]:
    """Names and labels change, but not a run's cells."""
    return Keyed((result.run, tuple(sample.id for sample in result.samples)), result)


@remembered(4)
def _reference(keyed: Keyed[Result], patients: tuple[int, ...]) -> NormalCells | None:
    return normal_reference(keyed.value, patients)


@remembered(4)
def _patient_unlike_normal(
    keyed: Keyed[Result], files: FileStore, index: int, others: tuple[int, ...]
) -> UnlikeNormal | str:
    result, reference = keyed.value, _reference(keyed, others)
    if reference is None:
        return normal.TOO_FEW_NORMALS
    found = unlike_normal(Cells.of(result, files, [index]), reference, result.request.settings.seed)
    if isinstance(found, str):
        return found
    return replace(found, behind=pooled(result, files, reference.patients.tolist()))


@remembered(4)
def _more_in(
    keyed: Keyed[Result],
    files: FileStore,
    first: tuple[int, ...],
    second: tuple[int, ...],
    healthy: tuple[int, ...],
) -> Enriched:
    result = keyed.value
    each = min(MOST_CELLS_FOR_A_SHARE, max(2 * POOLED_CELLS // len({*first, *second}), 200))
    sides = [[np.array(some(result.cells[i], each)) for i in side] for side in (first, second)]
    cells, behind = (pooled(result, files, side) for side in (first, second))
    with parallel_map() as mapper:
        found = enrichment(sides[0], sides[1], result.request.settings.seed, mapper)
        count = int(found.numbers.max()) + 1

        def shares_of(patient: Array) -> Array:
            numbers = found.populations_of(some(patient, MOST_CELLS_FOR_A_SHARE), map)
            return np.asarray(np.bincount(numbers, minlength=count) / len(numbers))

        shares = np.array(
            list(mapper(lambda i: shares_of(result.cells[i]), range(len(result.cells))))
        )
        numbers = found.populations_of(cells.fitted, mapper)
    standard = pooled(result, files, healthy).fitted if healthy else result.arrays["pooled"]
    name = normal.NORMAL_CELLS if healthy else "all patients' cells"
    return Enriched(cells, numbers, behind, standard, name, shares)
