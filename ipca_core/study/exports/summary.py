"""summary.json: a result's figures and warnings, for other programs."""

import json
from dataclasses import asdict
from pathlib import Path

from ipca_core import __version__
from ipca_core.errors import counted
from ipca_core.study.cohort.overview import file_notices
from ipca_core.study.findings import labels
from ipca_core.study.findings.batches import batches
from ipca_core.study.findings.fidelity import poorly_shown, stress_and_kept
from ipca_core.study.findings.result import Result
from ipca_core.study.findings.warnings import data_warnings, fit_warnings
from ipca_core.study.findings.whole import Whole

_SPACES = {labels.FULL: "full", labels.PROJECTION: "projection", labels.MEANS: "means"}


def summary(result: Result) -> dict[str, object]:
    whole, study, found = result.whole, result.study, batches(result.whole)
    notices = file_notices(study)
    if notices and study.neutral_names:  # They cite files by name.
        count = counted(len(notices), "notice")
        notices = [f"{count} about the files: not exported, as they name them."]
    stress, kept = stress_and_kept(result)
    together = {key: labels.neighbour_score(whole, whole.labels, s) for s, key in _SPACES.items()}
    return {
        "format": "ipca-summary",
        "version": 1,
        "software": __version__,
        "simulated": result.is_simulated,
        "patients": len(whole.visits),
        "cells": sum(sum(tube.counts) for tube in result.tubes),
        "tubes": whole.tube_names,
        "label_column": next(iter(study.label_columns), None),
        "stress": stress,
        "information_kept": kept,
        "settings": result.request.settings.model_dump(mode="json"),
        "compensation": sorted({s for tube in result.tubes for s in tube.outcome.compensation}),
        "warnings": [*notices, *fit_warnings(result), *data_warnings(result)],
        "outliers": [whole.names[index] for index in whole.odd()],
        "batch_columns": [batch.column for batch in found if batch.is_alarming],
        "batches": [asdict(batch) for batch in found],
        "separation": {key: asdict(score) for key, score in together.items() if score},
        "held_out": _held_out(whole),
    } | _of_one_view(result)


def write_summary(path: Path, result: Result) -> None:
    text = json.dumps(summary(result), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_bytes(f"{text}\n".encode())


def _held_out(whole: Whole) -> dict[str, object]:
    test, scores = labels.tested(whole), labels.label_scores(whole)
    if test is None:
        return {}
    return {_SPACES[space]: asdict(score) for space, score in scores.items()} | {
        "tubes": {name: asdict(score) for name, score in labels.tube_scores(whole).items()},
        "labels": test.groups.names,
        "confusion": test.confusion().tolist(),
    }


def _of_one_view(result: Result) -> dict[str, object]:
    """Empty for several tubes, each of which has a summary of its own."""
    is_one, scene = len(result.tubes) == 1, result.scene
    slow, markers = result.slow_evidence if is_one else None, []
    if slow and slow.smallest_panel:
        rows = zip(scene.markers, slow.weight_low, slow.weight_high, slow.lost_without, strict=True)
        keys = ("marker", "weight_low", "weight_high", "lost_without")
        markers = [dict(zip(keys, row, strict=True)) for row in rows]
    return {
        "bandwidth": result.outcome.bandwidth if is_one else None,
        "views": [view.model_dump(mode="json") for view in slow.views] if slow else [],
        "poorly_shown": [scene.names[index] for index in poorly_shown(result) if is_one],
        "marker_evidence": markers,
        "smallest_panel": slow.smallest_panel if slow else [],
    }
