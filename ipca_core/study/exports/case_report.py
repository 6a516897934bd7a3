"""The PDF report of a new case."""

from pathlib import Path

from ipca_core.study.charts import case as case_charts
from ipca_core.study.charts.channels import sample_gate_chart
from ipca_core.study.exports.drawing import house_style
from ipca_core.study.exports.pages import WARNING, Page, save_pages
from ipca_core.study.findings.palette import INK, MUTED
from ipca_core.study.reference.case_tubes import gate_lines
from ipca_core.study.reference.cases import Placement
from ipca_core.study.storage.files import FileStore


def write_case_report(path: Path, placement: Placement, files: FileStore) -> None:
    model, tube = placement.model, placement.tubes[0]
    manifest, recipe, sample = model.manifest, tube.recipe, tube.case.sample
    gates = [
        sample_gate_chart(files, [sample], recipe, index, gate.corners_for(sample.fingerprint))
        for index, gate in enumerate(recipe.gates)
    ]
    with house_style():
        page = Page(f"New case: {placement.name}", manifest.simulated or sample.is_simulated)
        page.write(placement.verdict, 10, WARNING if placement.atypical else INK, bold=True)
        page.write(
            f'Model "{manifest.name}" ({model.identity}), from {len(manifest.patients)} reference'
            f" cases; ipca-dashboard {manifest.software}, seed {manifest.settings.seed}.",
            colour=MUTED,
        )
        page.warn(placement.warnings, 5)
        page.write("; ".join(gate_lines(recipe, tube.counts)) + ".")
        page.row(gates[-3:], 1.9, 3)
        overlays = [
            *case_charts.label_overlays(placement, tube, 3),
            case_charts.case_map(placement),
        ]
        page.row(overlays, 4.4 if gates else 5.8, 2, 2)
        page.write(case_charts.overlays_caption(placement, tube, 3), 7.5, MUTED)
        page.row(case_charts.nearest_overlays(placement, tube), 2.1, 3)
        save_pages(path, [page])
