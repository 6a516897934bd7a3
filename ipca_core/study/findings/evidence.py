"""How far to trust a fit: the answers that depend on the labels, and so are never stored."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist, pdist, squareform

from ipca_core.engine.patients.scores import Separation, association, separation
from ipca_core.study.findings.result import Result
from ipca_core.study.runs.outcome import read_outcome
from ipca_core.study.storage.memo import remembered
from ipca_core.study.storage.runs import Run

FULL, PROJECTION, MEANS = "All markers", "This projection", "Marker means"
INSTRUMENT, MONTH = "instrument", "acquisition month"
SIGNIFICANT = 0.05
# Stricter, because every column of the sheet gets its chance to raise a false alarm.
BATCH_SIGNIFICANT = 0.01
POORLY_SHOWN = 0.5


@dataclass(frozen=True)
class Batch:
    column: str
    grouping: Separation | None
    outgroups_label: bool
    goes_with_label: bool

    @property
    def is_alarming(self) -> bool:
        return self.outgroups_label or self.goes_with_label


def label_separation(result: Result) -> dict[str, Separation]:
    """Empty unless two labels have two patients each."""
    scores = {
        space: _separation(result.run, space, tuple(result.scene.labels))
        for space in (FULL, PROJECTION, MEANS)
    }
    return {space: score for space, score in scores.items() if score}


def loses_a_difference(scores: dict[str, Separation]) -> bool:
    if not scores or scores[FULL].p_value > SIGNIFICANT:
        return False
    drop = scores[FULL].accuracy - scores[PROJECTION].accuracy
    return drop > 0.15 or (drop > 0.05 and scores[PROJECTION].p_value > SIGNIFICANT)


def columns(result: Result) -> dict[str, list[str]]:
    """Everything besides the label that patients can be coloured by."""
    samples = result.samples
    titles = dict.fromkeys(title for sample in samples for title in sample.attributes)
    found = {INSTRUMENT: [s.instrument for s in samples], MONTH: [s.month for s in samples]}
    for title in titles:
        is_taken = any(found.get(title, ()))
        own = [sample.attributes.get(title, "") for sample in samples]
        found[f"{title} (label sheet)" if is_taken else title] = own
    return {title: values for title, values in found.items() if any(values)}


def batches(result: Result) -> list[Batch]:
    labels = tuple(result.scene.labels)
    by_label = _separation(result.run, FULL, labels)
    to_beat = max(by_label.above_chance, 0) if by_label else 0
    found = []
    for title, values in columns(result).items():
        sizes = Counter(filter(None, values))
        in_groups = sum(size for size in sizes.values() if size > 1)
        is_technical = title.casefold().startswith((INSTRUMENT, MONTH))
        if len(sizes) < 2 or in_groups < sizes.total() / 2:
            continue
        if not is_technical and _follows_from(values, labels):
            continue
        grouping = _separation(result.run, FULL, tuple(values))
        outgroups = bool(
            grouping and grouping.p_value <= BATCH_SIGNIFICANT and grouping.above_chance > to_beat
        )
        confounded = is_technical and (
            _association(tuple(values), labels) <= BATCH_SIGNIFICANT
            or (by_label is not None and _follows_from(values, labels))
        )
        found.append(Batch(title, grouping, outgroups, confounded))
    return found


def poorly_shown(result: Result) -> list[int]:
    """Patients whose differences from the others the projection keeps half as well as is usual."""
    full, projected = (result.arrays[k].sum(axis=1) for k in ("distances", "projected_distances"))
    kept = projected / np.maximum(full, 1e-12)
    order = np.argsort(kept, kind="stable")
    return [int(index) for index in order if kept[index] < POORLY_SHOWN * np.median(kept)]


def map_fidelity(result: Result) -> float:
    """The squared correlation of distances on the full-space map with the true ones."""
    drawn = pdist(result.arrays["map_full"])
    true = np.sqrt(squareform(result.arrays["distances"], checks=False))
    return float(np.corrcoef(drawn, true)[0, 1] ** 2) if np.ptp(drawn) and np.ptp(true) else 1.0


def _follows_from(values: Sequence[str], labels: Sequence[str]) -> bool:
    """Whether the label decides the column, as it does a copy or a recoding of itself."""
    pairs = {(label, value) for label, value in zip(labels, values, strict=True) if label and value}
    return len({label for label, _ in pairs}) == len(pairs) > 1


@remembered(256)
def _separation(run: Run, space: str, groups: tuple[str, ...]) -> Separation | None:
    _, arrays = read_outcome(run)
    if space == MEANS:
        return separation(cdist(arrays["means"], arrays["means"]), groups)
    return separation(arrays["distances" if space == FULL else "projected_distances"], groups)


@remembered(64)
def _association(values: tuple[str, ...], labels: tuple[str, ...]) -> float:
    return association(values, labels)
