"""The standard figures of a result, as the exports and the study's report use them."""

from dataclasses import replace

from ipca_core.study.charts import comparison, contours, evidence, maps, overview
from ipca_core.study.charts.spec import Chart
from ipca_core.study.findings.comparison import six_panels
from ipca_core.study.findings.result import Result

GALLERY_PAGE = 30


def patient_figures(result: Result) -> dict[str, list[Chart]]:
    """Each figure that spans the tubes, as its panels, by a name that is safe for a file."""
    figures = {"patient-map": list(maps.patient_maps(result, {}))}
    if charts := evidence.label_charts(result.whole):
        figures |= {"label-separation": charts[:1], "confusion": charts[1:]}
    return figures


def view_figures(result: Result) -> dict[str, list[Chart]]:
    """Each figure of one tube."""
    scene, slow = result.scene, result.slow_evidence
    by_label = [contours.label_layer(scene, label) for label in scene.groups]
    figures = {
        "contours-by-label": [contours.contour_chart(scene, by_label, "Contours of each label")],
        "loadings": [overview.loadings_chart(scene, 24)],
        "objective": [overview.objective_chart(result.arrays["curve"])],
        "distances": [comparison.distance_chart(result)],
        "projected-against-full": [evidence.fidelity_chart(result)],
    }
    if len(labels := [label for label in scene.groups if label]) > 1:
        figures["difference"] = [contours.difference_chart(scene, *by_label[:2])]
        figures["six-panels"] = comparison.six_panel_charts(result, six_panels(result, *labels[:2]))
    if slow and slow.views:
        figures["simpler-views"] = [evidence.views_chart(slow)]
    if slow and slow.smallest_panel:
        figures["marker-weights"] = [evidence.weights_chart(result, slow)]
        figures["marker-losses"] = [evidence.losses_chart(result, slow)]
    everyone = [index for group in scene.groups.values() for index in group]
    panels = [bare(chart) for chart in contours.patient_panels(scene, everyone)]
    for page, first in enumerate(range(0, len(panels), GALLERY_PAGE), 1):
        figures[f"gallery-{page}"] = panels[first : first + GALLERY_PAGE]
    return figures


def bare(chart: Chart) -> Chart:
    """Without axis titles and ticks, for small panels that share their axes."""
    x, y = (replace(axis, title="", ticks=()) for axis in (chart.x, chart.y))
    return replace(chart, x=x, y=y)
