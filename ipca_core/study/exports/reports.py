"""The PDF reports, on A4: several pages for a study, and one for a case."""

import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from ipca_core.errors import counted
from ipca_core.study.charts import case as case_charts
from ipca_core.study.charts.catalogue import standard_figures
from ipca_core.study.charts.channels import sample_gate_chart
from ipca_core.study.charts.contours import density_caption
from ipca_core.study.charts.spec import Chart, short
from ipca_core.study.documents.study import Case
from ipca_core.study.exports.drawing import draw, house_style, legend_height
from ipca_core.study.findings import evidence, sentences
from ipca_core.study.findings.palette import INK, MUTED
from ipca_core.study.findings.result import Result
from ipca_core.study.reference.cases import Placement, case_recipe, gate_lines
from ipca_core.study.reference.model import Model
from ipca_core.study.runs.outcome import read_evidence
from ipca_core.study.storage.files import FileStore

WIDTH, HEIGHT, MARGIN = 8.27, 11.69, 0.6
WARNING = "#8a4b00"


class _Page:
    """Text and rows of charts, placed from the top down. Lengths are in inches."""

    def __init__(self, title: str, is_simulated: bool) -> None:
        self.figure, self._top = Figure((WIDTH, HEIGHT)), HEIGHT - MARGIN
        footer = f"{sentences.RESEARCH_USE}  {sentences.SIMULATED * is_simulated}"
        self.figure.text(MARGIN / WIDTH, 0.35 / HEIGHT, footer, fontsize=8, color=MUTED)
        self.write(short(title, 60), 14, bold=True)

    def write(self, text: str, size: float = 8.5, colour: str = INK, bold: bool = False) -> None:
        lines = textwrap.wrap(text, int((820 if bold else 920) / size)) or [""]
        room = max(0, int((self._top - MARGIN) / (1.4 * size / 72)))
        if len(lines) > room:
            lines = [*lines[: room - 1], "…"] if room else []
        place = MARGIN / WIDTH, self._top / HEIGHT
        weight = "bold" if bold else "normal"
        self.figure.text(*place, "\n".join(lines), size=size, color=colour, weight=weight, va="top")
        self._top -= len(lines) * 1.25 * size / 72 + 0.09

    def warn(self, warnings: Sequence[str], most: int) -> None:
        for warning in warnings[:most]:
            self.write(f"Warning: {short(warning, 420)}", 8, WARNING)
        if len(warnings) > most:
            self.write(f"And {counted(len(warnings) - most, 'more warning')}.", 8, WARNING)

    def row(self, charts: Sequence[Chart], height: float, columns: int = 0, rows: int = 1) -> None:
        if not charts:
            return
        left = 0.75 if any(c.y.title for c in charts) else 0.3
        left = 1.15 if any(len(text) > 5 for c in charts for _, text in c.y.ticks or ()) else left
        below = 0.5 if any(c.x.title or c.x.ticks != () for c in charts) else 0.08
        above = 0.25 + min(max(map(legend_height, charts)), 80) / 72
        columns = columns or len(charts)
        across, down = (WIDTH - 2 * MARGIN) / columns, height / rows
        left = min(left, 0.5 if columns > 2 else left) if left > 0.3 else 0.06
        for place, chart in enumerate(charts):
            x = MARGIN + place % columns * across + left
            y = self._top - (place // columns + 1) * down + below
            box = (
                x / WIDTH,
                y / HEIGHT,
                (across - left - 0.1) / WIDTH,
                (down - below - above) / HEIGHT,
            )
            draw(self.figure.add_axes(box), chart, columns)
        self._top -= height + 0.05


def write_study_report(path: Path, result: Result) -> None:
    figures, slow = standard_figures(result), read_evidence(result.run)

    def page(title: str) -> _Page:
        pages.append(_Page(title, result.is_simulated))
        return pages[-1]

    def panels(*names: str) -> list[Chart]:
        return [chart for name in names for chart in figures.get(name, ())]

    pages: list[_Page] = []
    with house_style():
        first = page("IPCA study report" if result.study.neutral_names else result.study.name)
        first.write(sentences.headline(result), 10.5)
        first.write(
            ", ".join(f"{k or 'No label'}: {len(v)}" for k, v in result.scene.groups.items())
        )
        first.warn(sentences.fit_warnings(result), 4)
        first.row(panels("patient-map"), 2.6)
        first.write(sentences.map_caption(result), 7.5, MUTED)
        first.row(panels("contours-by-label", "difference"), 3.2, 2)
        first.write(density_caption(result.scene), 7.5, MUTED)
        first.row(panels("loadings", "objective"), 2.5)

        second = page("Evidence")
        second.write("Is this view better than the simple ones?", bold=True)
        second.write(sentences.views_sentence(result, slow) if slow else "Not worked out yet.")
        second.write(sentences.fidelity_sentence(result))
        second.row(panels("simpler-views", "projected-against-full"), 2.3, 2)
        second.write("Do the labels separate?", bold=True)
        second.write(sentences.separation_sentence(evidence.label_separation(result)))
        second.row(panels("label-separation"), 1.7)
        second.write("Is it a batch effect?", bold=True)
        second.write(sentences.batches_sentence(evidence.batches(result)))
        second.write("Which markers matter?", bold=True)
        second.write(sentences.markers_sentence(result, slow) if slow else "Not worked out yet.")
        second.row(panels("marker-weights", "marker-losses"), 2.7)

        third = page("Methods")
        third.write(sentences.methods_paragraph(result))
        third.warn(sentences.data_warnings(result), 8)
        if "six-panels" in figures:
            page("Most similar, central and least similar").row(panels("six-panels"), 5.2, 3, 2)
        for name in (name for name in figures if name.startswith("gallery")):
            page("Every patient, on the same axes").row(figures[name], 9.6, 5, 6)
        _save(path, pages)


def write_case_report(
    path: Path, model: Model, case: Case, placement: Placement, files: FileStore
) -> None:
    manifest, recipe, sample = model.manifest, case_recipe(model, case), case.sample
    gates = [
        sample_gate_chart(files, [sample], recipe, index, gate.corners_for(sample.fingerprint))
        for index, gate in enumerate(recipe.gates)
    ]
    with house_style():
        page = _Page(f"New case: {placement.name}", manifest.simulated or sample.is_simulated)
        page.write(placement.verdict, 10, WARNING if placement.atypical else INK, bold=True)
        page.write(
            f'Model "{manifest.name}" ({model.identity}), from {len(manifest.patients)} reference'
            f" cases; ipca-dashboard {manifest.software}, seed {manifest.settings.seed}.",
            colour=MUTED,
        )
        page.warn(placement.warnings, 5)
        page.write("; ".join(gate_lines(recipe, placement.counts)) + ".")
        page.row(gates[-3:], 1.9, 3)
        overlays = [
            *case_charts.label_overlays(placement, 3),
            case_charts.case_map(model, placement),
        ]
        page.row(overlays, 4.4 if gates else 5.8, 2, 2)
        page.write(case_charts.overlays_caption(placement, 3), 7.5, MUTED)
        page.row(case_charts.nearest_overlays(placement), 2.1, 3)
        _save(path, [page])


def _save(path: Path, pages: Iterable[_Page]) -> None:
    with PdfPages(path, metadata={"CreationDate": None}) as pdf:
        for page in pages:
            pdf.savefig(page.figure)
