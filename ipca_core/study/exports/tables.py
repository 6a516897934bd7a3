"""A result as tables, and tables as CSV and xlsx in which text stays text."""

import csv
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

from ipca_core import __version__
from ipca_core.arrays import Array
from ipca_core.cytometry.panel.scales import Scale
from ipca_core.errors import counted
from ipca_core.study.findings import evidence, sentences
from ipca_core.study.findings.result import Result
from ipca_core.study.reference.cases import Placement
from ipca_core.study.runs.outcome import read_evidence

Table = Sequence[Sequence[object]]

_FORMULAS = {
    "linear": ("(x - bottom) / (top - bottom)", ("bottom",)),
    "log": ("max(0, 1 + log10(x / top) / decades)", ("decades",)),
    "asinh": ("asinh(x / cofactor) / asinh(top / cofactor)", ("cofactor",)),
    "logicle": ("Gating-ML 2.0 logicle(x; T=top, W=width, M=decades, A=0)", ("decades", "width")),
}
_PARAMETERS = ("bottom", "decades", "width", "cofactor")


def result_tables(result: Result) -> dict[str, Table]:
    scene, arrays = result.scene, result.arrays
    maps = zip(arrays["map_full"].tolist(), arrays["map_projected"].tolist(), strict=True)
    gates = [gate.name for gate in result.recipe.gates]
    return {
        "projection": _labelled("axis", scene.axis_names, scene.markers, scene.projection),
        "scales": [
            ("marker", "scale", "top", *_PARAMETERS, "formula"),
            *(_scale_row(channel.name, channel.scale) for channel in result.recipe.used),
        ],
        "markers": [("marker", "weight"), *scene.ranked_markers()],
        "distances_full": _labelled("patient", scene.names, scene.names, arrays["distances"]),
        "distances_projected": _labelled(
            "patient", scene.names, scene.names, arrays["projected_distances"]
        ),
        "embedding": [
            ("patient", "label", "full_x", "full_y", "projected_x", "projected_y"),
            *(
                (n, label, *a, *b)
                for n, label, (a, b) in zip(scene.names, scene.labels, maps, strict=True)
            ),
        ],
        "objective": [("iteration", "objective"), *enumerate(arrays["curve"].tolist())],
        "counts": [
            ("patient", "events", *gates),
            *(
                (result.study.name_of(sample), *counts)
                for sample, counts in zip(result.requested, result.outcome.counts, strict=True)
            ),
        ],
    }


def cases_table(placements: Sequence[Placement]) -> Table:
    return [
        ("patient", "nearest", "most_similar_label", "atypical"),
        *(
            (p.name, p.scene.names[p.nearest[0]], p.label, str(p.atypical).lower())
            for p in placements
        ),
    ]


def summary(result: Result) -> dict[str, object]:
    slow, scene, study = read_evidence(result.run), result.scene, result.study
    batches = evidence.batches(result)
    notices = [*study.notices, *study.label_notices]
    if notices and study.neutral_names:  # They cite files by name.
        notices = [
            f"{counted(len(notices), 'notice')} about the files: not exported, as they name them."
        ]
    markers = []
    if slow and slow.smallest_panel:
        rows = zip(scene.markers, slow.weight_low, slow.weight_high, slow.lost_without, strict=True)
        keys = ("marker", "weight_low", "weight_high", "lost_without")
        markers = [dict(zip(keys, row, strict=True)) for row in rows]
    spaces = {evidence.FULL: "full", evidence.PROJECTION: "projection", evidence.MEANS: "means"}
    return {
        "format": "ipca-summary",
        "version": 1,
        "software": __version__,
        "simulated": result.is_simulated,
        "patients": len(result.samples),
        "cells": sum(result.counts),
        "stress": result.outcome.stress,
        "information_kept": result.outcome.information_kept,
        "bandwidth": result.outcome.bandwidth,
        "settings": result.request.settings.model_dump(mode="json"),
        "compensation": result.outcome.compensation,
        "warnings": [*notices, *sentences.fit_warnings(result), *sentences.data_warnings(result)],
        "batch_columns": [batch.column for batch in batches if batch.is_alarming],
        "batches": [asdict(batch) for batch in batches],
        "separation": {spaces[k]: asdict(v) for k, v in evidence.label_separation(result).items()},
        "views": [view.model_dump(mode="json") for view in slow.views] if slow else [],
        "poorly_shown": [scene.names[index] for index in evidence.poorly_shown(result)],
        "marker_evidence": markers,
        "smallest_panel": slow.smallest_panel if slow else [],
    }


def write_summary(path: Path, result: Result) -> None:
    text = json.dumps(summary(result), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_bytes(f"{text}\n".encode())


def write_csv(path: Path, table: Table) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(map(inert, table))


def inert(row: Sequence[object]) -> list[object]:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return [
        f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
        for cell in row
    ]


def write_workbook(path: Path, tables: Mapping[str, Table]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    for title, table in tables.items():
        sheet = book.create_sheet(title)
        sheet.column_dimensions["A"].width = 24
        for row in table:
            cells = list(row)
            for index, value in enumerate(row):
                if isinstance(value, str):
                    cells[index] = cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("", value))
                    cell.data_type, cell.quotePrefix = "s", True
            sheet.append(cells)
    with path.open("wb") as file:
        book.save(file)


def _labelled(corner: str, rows: Sequence[str], columns: Sequence[str], matrix: Array) -> Table:
    body = ((name, *values) for name, values in zip(rows, matrix.tolist(), strict=True))
    return [(corner, *columns), *body]


def _scale_row(marker: str, scale: Scale) -> Sequence[object]:
    formula, needed = _FORMULAS[scale.kind]
    parameters = (getattr(scale, name) if name in needed else None for name in _PARAMETERS)
    return marker, scale.kind, scale.top, *parameters, formula
