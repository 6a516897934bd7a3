"""The PDF report of a study: its patients, the evidence, and each tube's view."""

from collections.abc import Mapping
from pathlib import Path

from ipca_core.study.charts.catalogue import patient_figures, view_figures
from ipca_core.study.charts.contours import density_caption
from ipca_core.study.charts.spec import Chart
from ipca_core.study.exports.drawing import house_style
from ipca_core.study.exports.pages import Page, save_pages
from ipca_core.study.exports.tracking import tracked
from ipca_core.study.findings import sentences, verdicts
from ipca_core.study.findings.palette import MUTED, UNLABELLED
from ipca_core.study.findings.result import Result
from ipca_core.study.findings.warnings import data_warnings, fit_warnings

Figures = Mapping[str, list[Chart]]

PENDING = "Not worked out yet."
METHODS_INCHES = 5


def write_study_report(path: Path, result: Result) -> None:
    with house_style():
        pages = [_patients_page(result, patient_figures(result))]
        by_tube = [(tube, view_figures(tube.alone())) for tube in result.tubes]
        pages += [_view_page(tube, figures) for tube, figures in by_tube]
        pages += _methods_pages(result)
        pages += [page for tube, figures in by_tube for page in _galleries(tube, figures)]
        save_pages(path, pages)


def _patients_page(result: Result, figures: Figures) -> Page:
    whole = result.whole
    title = "IPCA study report" if result.study.neutral_names else result.study.name
    page = Page(title, result.is_simulated)
    page.write(sentences.overall_sentence(result) or sentences.headline(result), 10.5)
    sizes = (
        f"{label or UNLABELLED}: {whole.labels.count(label)}" for label in sorted(set(whole.labels))
    )
    page.write(", ".join(sizes))
    page.warn(fit_warnings(result), 4)
    page.row(figures["patient-map"], 3.3)
    flatters = sentences.view_map_caption(result) * bool(result.request.settings.guided)
    page.write(f"{sentences.map_caption(result)} {flatters}", 7.5, MUTED)
    page.write("Do the labels separate?", bold=True)
    page.write(f"{verdicts.separation_sentence(whole)} {verdicts.doubts_sentence(whole)}")
    page.row(_panels(figures, "label-separation", "confusion"), 2.6, 2)
    page.write("Is it a batch effect?", bold=True)
    page.write(verdicts.batches_sentence(whole))
    return page


def _view_page(tube: Result, figures: Figures) -> Page:
    page, slow = _page("The view", tube), tube.slow_evidence
    page.write(sentences.headline(tube.alone()))
    page.row(_panels(figures, "contours-by-label", "loadings"), 3.4, 2)
    page.write(density_caption(tube.scene), 7.5, MUTED)
    page.write("Is this view better than the simple ones?", bold=True)
    views = sentences.views_sentence(slow) if slow else PENDING
    page.write(f"{views} {sentences.fidelity_sentence(tube)}")
    page.row(_panels(figures, "simpler-views", "projected-against-full"), 2.2, 2)
    page.write("Which markers matter?", bold=True)
    page.write(sentences.markers_sentence(tube, slow) if slow else PENDING)
    page.row(_panels(figures, "marker-weights", "marker-losses"), 2.4)
    return page


def _methods_pages(result: Result) -> list[Page]:
    pages = [Page("Methods", result.is_simulated)]

    def page_with_room() -> Page:
        if pages[-1].room < METHODS_INCHES:
            pages.append(Page("Methods", result.is_simulated))
        return pages[-1]

    for tube in result.tubes:
        page_with_room().write(sentences.methods_paragraph(tube))
    if warnings := data_warnings(result):
        page_with_room().warn(warnings, 8)
    return pages


def _galleries(tube: Result, figures: Figures) -> list[Page]:
    pages = [_page("Where the labels differ, and how the search went", tube)]
    pages[0].row(_panels(figures, "difference", "objective"), 3.4, 2)
    if "six-panels" in figures:
        pages[0].write("Most similar, central and least similar", bold=True)
        pages[0].row(figures["six-panels"], 5.2, 3, 2)
    galleries = [name for name in figures if name.startswith("gallery")]
    for name in tracked(galleries, "Drawing the patients"):
        pages.append(_page("Every patient, on the same axes", tube))
        pages[-1].row(figures[name], 9.6, 5, 6)
    return pages


def _page(title: str, tube: Result) -> Page:
    return Page(f"{tube.tube.title}: " * (len(tube.tubes) > 1) + title, tube.is_simulated)


def _panels(figures: Figures, *names: str) -> list[Chart]:
    return [chart for name in names for chart in figures.get(name, ())]
