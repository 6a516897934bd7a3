"""The standard figures of a result, as the exports and the study's report use them."""

from dataclasses import replace

from ipca_core.study.charts import comparison, contours, overview
from ipca_core.study.charts import evidence as evidence_charts
from ipca_core.study.charts.spec import Chart
from ipca_core.study.findings import evidence
from ipca_core.study.findings.comparison import six_panels
from ipca_core.study.findings.result import Result
from ipca_core.study.runs.outcome import read_evidence

GALLERY_PAGE = 30


def standard_figures(result: Result) -> dict[str, list[Chart]]:
    """Each figure's panels, by a name that is safe for a file."""
    scene, slow = result.scene, read_evidence(result.run)
    by_label = [contours.label_layer(scene, label) for label in scene.groups]
    figures = {
        "patient-map": list(overview.patient_maps(result, {})),
        "contours-by-label": [contours.contour_chart(scene, by_label, "Contours of each label")],
        "loadings": [overview.loadings_chart(scene, 24)],
        "objective": [overview.objective_chart(result.arrays["curve"])],
        "distances": [comparison.distance_chart(result)],
        "projected-against-full": [evidence_charts.fidelity_chart(result)],
    }
    if len(labels := [label for label in scene.groups if label]) > 1:
        figures["difference"] = [contours.difference_chart(scene, *by_label[:2])]
        figures["six-panels"] = comparison.six_panel_charts(result, six_panels(result, *labels[:2]))
    if scores := evidence.label_separation(result):
        figures["label-separation"] = [evidence_charts.separation_chart(scores)]
    if slow and slow.views:
        figures["simpler-views"] = [evidence_charts.views_chart(slow)]
    if slow and slow.smallest_panel:
        figures["marker-weights"] = [evidence_charts.weights_chart(result, slow)]
        figures["marker-losses"] = [evidence_charts.losses_chart(result, slow)]
    everyone = [index for group in scene.groups.values() for index in group]
    panels = [bare(chart) for chart in contours.patient_panels(scene, everyone)]
    for page, first in enumerate(range(0, len(panels), GALLERY_PAGE), 1):
        figures[f"gallery-{page}"] = panels[first : first + GALLERY_PAGE]
    return figures


def bare(chart: Chart) -> Chart:
    """Without axis titles and ticks, for small panels that share their axes."""
    x, y = (replace(axis, title="", ticks=()) for axis in (chart.x, chart.y))
    return replace(chart, x=x, y=y)
