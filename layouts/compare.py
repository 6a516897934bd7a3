"""The Compare page. Each of its views has its own address."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from dash import dcc, html

from ipca_core.arrays import Array
from ipca_core.engine.divergences.working_copy import shuffled
from ipca_core.study.charts import comparison as charts
from ipca_core.study.charts import contours, maps
from ipca_core.study.charts.catalogue import bare
from ipca_core.study.charts.spec import Chart, Points
from ipca_core.study.findings import comparison
from ipca_core.study.findings.palette import UNLABELLED
from ipca_core.study.findings.result import Result
from ipca_core.study.findings.sentences import map_caption
from ipca_core.study.storage.runs import Run
from layouts.addresses import Address
from layouts.figures import Figure, figure
from layouts.ids import Id, Pick
from layouts.parts import (
    Node,
    box,
    card,
    chart_card,
    empty_state,
    graph,
    hint,
    link,
    notice,
    pager,
    pick_button,
    plot_card,
    select,
)
from layouts.run import patient_select, run_notices, run_toolbar
from layouts.thumbnails import line_thumbnail

GALLERY_PAGE = 72
ROOMY = 24
LASSO_CELLS = 500
MOST_REGION_MARKERS = 12

Selected = Sequence[int]


def compare_page(address: Address, result: Result, runs: Sequence[Run], selected: Selected) -> Node:
    wanted = address.query.get("view", "")
    view = wanted if wanted in _VIEWS else "gallery"
    tabs = [
        link(title, address.with_query(view=key), "subtab" + " current" * (key == view))
        for key, (title, _) in _VIEWS.items()
    ]
    flattened = hint("These views show the first two of this fit's three axes.")
    return box(
        "screen",
        run_toolbar(address, result, runs, html.Nav(tabs, className="subtabs")),
        run_notices(result),
        flattened if len(result.scene.projection) == 3 else None,
        _VIEWS[view][1](result, selected),
    )


def overlay_figure(result: Result, selected: Selected) -> Figure:
    return figure(_overlay(result, selected))


def gallery(result: Result, page: int) -> list[Node]:
    scene = result.scene
    everyone = [index for group in scene.groups.values() for index in group]
    shown = everyone[(page - 1) * GALLERY_PAGE : page * GALLERY_PAGE]
    panels = dict(zip(shown, contours.patient_panels(scene, shown), strict=True))
    sections = []
    for label, group in scene.groups.items():
        tiles = [
            pick_button(
                [
                    html.Img(src=line_thumbnail(panels[index]), alt=""),
                    html.Span(scene.brief_names[index]),
                ],
                Pick.PATIENT,
                result.samples[index].id,
                "tile",
                title=scene.names[index],
            )
            for index in group
            if index in panels
        ]
        if tiles:
            colour = {"color": scene.palette.colour(label)}
            sections += [
                html.H3(f"{label or UNLABELLED} ({len(group)})", style=colour),
                box("tiles" + " roomy" * (len(everyone) <= ROOMY), *tiles),
            ]
    return sections


def side_by_side(result: Result, selected: Selected) -> list[Node]:
    cards = [chart_card(chart) for chart in contours.patient_panels(result.scene, selected)]
    return cards or [hint("Choose patients in the box above.")]


def lasso_figure(result: Result, selected: Selected) -> Figure:
    chart, scene = _overlay(result, selected), result.scene
    marks = list(chart.marks)
    for index in selected:  # Plotly offers its lasso only where there are points to select.
        points = shuffled(result.cells[index], LASSO_CELLS, 0) @ scene.projection[:2].T
        points = np.column_stack([points, np.zeros(len(points))])[:, :2]
        marks.insert(
            0, Points(points, scene.palette.colour(scene.labels[index]), size=2.5, opacity=0.45)
        )
    is_flat = len(scene.projection) == 1
    plot = figure(
        replace(chart, marks=marks), dragmode="select" if is_flat else "lasso", selectdirection="h"
    )
    for axis in ("xaxis", "yaxis"):
        plot["layout"][axis]["fixedrange"] = False
    return plot


def region_view(result: Result, ring: Array | None, selected: Selected) -> list[Node]:
    if ring is None or not selected:
        text = "Hold the mouse button, and draw around a population on the left to see its markers."
        return [empty_state("Which cells are these?", text)]
    region = comparison.region_of(result, ring, selected)
    shares = chart_card(charts.region_share_chart(result, region), kind="short")
    if not region.within.any():
        return [notice("The patients shown have no cells there."), shares]
    markers = charts.region_marker_charts(result, region)[:MOST_REGION_MARKERS]
    return [
        hint("The region's cells (teal) against the other cells (grey), for the patients shown."),
        box("histograms", *(chart_card(chart) for chart in markers)),
        shares,
    ]


def difference_view(result: Result, first: str, second: str) -> list[Node]:
    layers = [_layer(result, key) for key in (first, second)]
    both = [
        replace(layer, dash=at * (layers[0].colour == layers[1].colour))
        for at, layer in enumerate(layers)
    ]
    difference = contours.difference_chart(result.scene, *layers)
    return [
        chart_card(contours.contour_chart(result.scene, both, "Overlaid")),
        chart_card(replace(difference, title="Difference: where each has more of its cells")),
    ]


def six_panel_view(result: Result, first: str, second: str) -> list[Node]:
    if first == second or not {first, second} <= set(result.scene.groups):
        return [notice("Choose two different labels.")]
    pairs = comparison.six_panels(result, first, second)
    full_map, _ = maps.patient_maps(result, charts.six_panel_captions(pairs))
    panels = [chart_card(bare(chart)) for chart in charts.six_panel_charts(result, pairs)]
    return [
        plot_card(full_map.title, graph(figure(full_map)), hint(map_caption(result)), kind="tall"),
        *panels,
    ]


def _overlay(result: Result, selected: Selected) -> Chart:
    return contours.contour_chart(result.scene, contours.patient_layers(result.scene, selected), "")


def _layer(result: Result, key: str) -> contours.Layer:
    kind, _, value = key.partition(":")
    if kind == "label" and value in result.scene.groups:
        return contours.label_layer(result.scene, value)
    return contours.patient_layers(result.scene, result.indices([value]) or [0])[0]


def _overlay_card(
    result: Result, selected: Selected, plot: Id = Id.OVERLAY, title: str = "Overlaid"
) -> Node:
    return plot_card(
        title,
        patient_select(result, selected),
        graph(identifier=plot),
        hint(contours.density_caption(result.scene)),
    )


def _gallery_view(result: Result, selected: Selected) -> Node:
    everyone = card(
        "Every patient, on the same axes. Click to overlay.",
        html.Div(gallery(result, 1), id=Id.GALLERY, className="scrolls"),
        tools=[pager(Id.GALLERY_PAGE, len(result.samples), GALLERY_PAGE)],
        kind="fills",
    )
    return box("split wide-left", everyone, _overlay_card(result, selected))


def _side_view(result: Result, selected: Selected) -> Node:
    panels = html.Div(id=Id.SIDE_BY_SIDE, className="side-by-side")
    return box(
        "screen",
        box("row", patient_select(result, selected), hint(contours.density_caption(result.scene))),
        panels,
    )


def _pair_view(result: Result, selected: Selected) -> Node:
    markers = {str(index): name for index, name in enumerate(result.scene.markers)}
    leading = [str(result.scene.markers.index(name)) for name, _ in result.scene.ranked_markers()]
    axes = box(
        "row even",
        select("Across", Id.PAIR_X, markers, leading[0], searchable=True),
        select("Up", Id.PAIR_Y, markers, leading[:2][-1], searchable=True),
    )
    pair = plot_card("An ordinary marker pair", axes, graph(identifier=Id.PAIR))
    return box("split", _overlay_card(result, selected, title="The projection"), pair)


def _region_view(result: Result, selected: Selected) -> Node:
    answer = dcc.Loading(
        html.Div(id=Id.REGION, className="stack"), delay_show=400, parent_className="scrolls"
    )
    return box("split", _overlay_card(result, selected, Id.LASSO, "Draw around a region"), answer)


def _difference_view(result: Result, selected: Selected) -> Node:
    labels = {f"label:{label}": f"All {label}" for label in result.scene.groups if label}
    patients = {
        f"patient:{s.id}": n for s, n in zip(result.samples, result.scene.brief_names, strict=True)
    }
    first, second = list(labels if len(labels) > 1 else patients)[:2]
    choices = box(
        "row",
        select(
            "This label or patient",
            Id.DIFFERENCE_FIRST,
            labels | patients,
            first,
            searchable=True,
            w=380,
        ),
        select("Against", Id.DIFFERENCE_SECOND, labels | patients, second, searchable=True, w=380),
    )
    return box("screen", choices, html.Div(id=Id.DIFFERENCE, className="split"))


def _six_view(result: Result, selected: Selected) -> Node:
    labels = [label for label in result.scene.groups if label]
    if len(labels) < 2:
        return empty_state(
            "This needs two labels", "Add a label sheet, or type labels, on the Cohort page."
        )
    choices = box(
        "row",
        select("Top row", Id.SIX_FIRST, labels, labels[0], w=300),
        select("Bottom row", Id.SIX_SECOND, labels, labels[1], w=300),
        hint(
            "The hardest pair to tell apart, each label's most typical patient,"
            " and the easiest pair."
        ),
    )
    return box("screen", choices, html.Div(id=Id.SIX_PANELS, className="six"))


def _distances_view(result: Result, selected: Selected) -> Node:
    chart = charts.distance_chart(result)
    note = hint("Pale means alike. Click a square to overlay its two patients.")
    heat = plot_card(chart.title, graph(figure(chart), Id.DISTANCES), note)
    return box("split wide-left", heat, _overlay_card(result, selected))


_VIEWS: dict[str, tuple[str, Callable[[Result, Selected], Node]]] = {
    "gallery": ("Gallery", _gallery_view),
    "side": ("Side by side", _side_view),
    "pair": ("Marker pair", _pair_view),
    "region": ("Region", _region_view),
    "difference": ("Difference", _difference_view),
    "six": ("Six panels", _six_view),
    "distances": ("Distances", _distances_view),
}
