"""Every export of a result, by the name of its file. The dashboard and the command share it."""

import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ipca_core.study.exports import tables
from ipca_core.study.exports.archive import write_archive
from ipca_core.study.exports.events import file_names, write_projected
from ipca_core.study.findings import sentences
from ipca_core.study.findings.result import Result
from ipca_core.study.reference.model import freeze
from ipca_core.study.storage.atomic import scratch
from ipca_core.study.storage.folders import StudyFolder

Writer = Callable[[Path, Result, StudyFolder], None]

TABLES = (
    "projection",
    "scales",
    "markers",
    "distances_full",
    "distances_projected",
    "embedding",
    "objective",
    "counts",
)


@dataclass(frozen=True)
class Export:
    title: str
    write: Writer


def model_name(result: Result) -> str:
    return "IPCA model" if result.study.neutral_names else result.study.name


def _table(name: str) -> Writer:
    return lambda path, result, _: tables.write_csv(path, tables.result_tables(result)[name])


def _all_tables(path: Path, result: Result, folder: StudyFolder) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in (*(f"{table}.csv" for table in TABLES), "summary.json"):
            with scratch(path.parent) as part:
                EXPORTS[name].write(part, result, folder)
                archive.write(part, name)


def _workbook(path: Path, result: Result, _: StudyFolder) -> None:
    notes = [
        sentences.RESEARCH_USE,
        *[sentences.SIMULATED] * result.is_simulated,
        "To project a cell: compensate it, put each marker through its formula in the sheet"
        " 'scales', multiply by the marker's loading, and add up.",
        sentences.methods_paragraph(result),
    ]
    tables.write_workbook(path, tables.result_tables(result) | {"about": [[n] for n in notes]})


def _events(path: Path, result: Result, folder: StudyFolder) -> None:
    names = file_names(result.scene.names, ".fcs")
    with zipfile.ZipFile(path, "w") as archive:
        for name, sample in sorted(
            zip(names, result.samples, strict=True), key=lambda pair: pair[0]
        ):
            with scratch(path.parent) as part:
                write_projected(part, folder.files, sample, result.recipe, result.scene)
                archive.write(part, name)


def _figures(path: Path, result: Result, _: StudyFolder) -> None:
    from ipca_core.study.charts.catalogue import standard_figures
    from ipca_core.study.exports.drawing import figure_of, house_style

    footer = f"{sentences.RESEARCH_USE}  {sentences.SIMULATED * result.is_simulated}"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, house_style():
        for name, charts in standard_figures(result).items():
            figure = figure_of(charts, footer)
            for kind, undated in (("svg", {"Date": None}), ("png", {})):
                with scratch(path.parent) as part:
                    figure.savefig(part, format=kind, dpi=200, metadata=undated)
                    archive.write(part, f"{name}.{kind}")


def _report(path: Path, result: Result, _: StudyFolder) -> None:
    from ipca_core.study.exports.reports import write_study_report

    write_study_report(path, result)


def _recipe(path: Path, result: Result, _: StudyFolder) -> None:
    path.write_bytes(result.recipe.dumps(indent=1).encode())


EXPORTS = {
    **{f"{name}.csv": Export(name, _table(name)) for name in TABLES},
    "summary.json": Export("Summary", lambda path, result, _: tables.write_summary(path, result)),
    "projection.csv": Export("Projection matrix (CSV)", _table("projection")),
    "results.xlsx": Export("Matrix, scales and all tables (Excel)", _workbook),
    "tables.zip": Export("Matrix, scales and all tables (CSV)", _all_tables),
    "figures.zip": Export("Figures (SVG and PNG)", _figures),
    "report.pdf": Export("Study report (PDF)", _report),
    "fcs.zip": Export("Patients with the IPCA axes (FCS)", _events),
    "recipe.json": Export("Recipe: channels, scales and gates", _recipe),
    "model.ipca": Export(
        "Model, to place new cases",
        lambda path, result, _: freeze(result, model_name(result)).save(path),
    ),
    "archive.zip": Export(
        "Whole study, with the original files",
        lambda path, result, folder: write_archive(path, result.study, folder),
    ),
}
