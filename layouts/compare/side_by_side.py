"""Patients on plots of their own: those that the user chose, or the paper's six of two labels."""

from dash import html

from ipca_core.study.charts import comparison as charts
from ipca_core.study.charts import contours, dots, maps
from ipca_core.study.charts.catalogue import bare
from ipca_core.study.findings.comparison import six_panels
from ipca_core.study.findings.result import Result
from ipca_core.study.findings.sentences import map_caption
from layouts.addresses import Address
from layouts.compare.overlay import Selected
from layouts.figures import figure
from layouts.ids import Id
from layouts.parts import Node, box, chart_card, graph, hint, link, notice, plot_card, select
from layouts.populations import dots_switch
from layouts.run import patient_select


def view(address: Address, result: Result, selected: Selected) -> Node:
    labels = [label for label in result.scene.groups if label]
    if address.query.get("view") == "six" and len(labels) > 1:
        choices = [
            select("Top row", Id.SIX_FIRST, labels, labels[0], w=220),
            select("Bottom row", Id.SIX_SECOND, labels, labels[1], w=220),
            hint(
                "The hardest pair to tell apart, each label's most typical patient,"
                " and the easiest pair."
            ),
        ]
        other = link("Choose patients myself", address.with_query(view="side"))
        panels = html.Div(id=Id.SIX_PANELS, className="six")
    else:
        choices = [patient_select(result, selected), hint(contours.density_caption(result.scene))]
        other = link("Most and least similar", address.with_query(view="six"))
        panels = html.Div(id=Id.SIDE_BY_SIDE, className="side-by-side")
    tools = dots_switch(result.scene), other if len(labels) > 1 else None
    return box("screen", box("row", *choices, box("spacer"), box("inline", *tools)), panels)


def chosen_panels(result: Result, selected: Selected, as_dots: bool) -> list[Node]:
    cards = [chart_card(chart) for chart in dots.patient_panels(result, selected, as_dots)]
    return cards or [hint("Choose patients in the box above.")]


def six_panel_view(result: Result, first: str, second: str, as_dots: bool) -> list[Node]:
    if first == second or not {first, second} <= set(result.scene.groups):
        return [notice("Choose two different labels.")]
    pairs = six_panels(result, first, second)
    full_map, _ = maps.patient_maps(result, charts.six_panel_captions(pairs))
    panels = [chart_card(bare(chart)) for chart in charts.six_panel_charts(result, pairs, as_dots)]
    return [
        plot_card(full_map.title, graph(figure(full_map)), hint(map_caption(result)), kind="tall"),
        *panels,
    ]
