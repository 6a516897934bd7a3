"""The Compare page's views."""

from typing import Any

import numpy as np
from dash import set_props

from callbacks.context import Here
from callbacks.wiring import Handler, Wiring
from ipca_core.arrays import Array
from ipca_core.cytometry.preparing.gates import outline
from ipca_core.study.charts.comparison import heat_map_order, marker_pair_chart
from layouts import compare
from layouts.figures import Figure, figure
from layouts.ids import Id
from layouts.parts import Node

MOST_LASSO_CORNERS = 120


def register(wiring: Wiring) -> None:
    wiring.view([(Id.OVERLAY, "figure")], _of_selected(compare.overlay_figure), Id.PATIENTS)
    wiring.view([(Id.LASSO, "figure")], _of_selected(compare.lasso_figure), Id.PATIENTS)
    wiring.view([(Id.SIDE_BY_SIDE, "children")], _of_selected(compare.side_by_side), Id.PATIENTS)
    wiring.view([(Id.PAIR, "figure")], draw_pair, Id.PAIR_X, Id.PAIR_Y, Id.PATIENTS)
    wiring.view([(Id.REGION, "children")], draw_region, (Id.LASSO, "selectedData"), Id.PATIENTS)
    gallery = [(Id.GALLERY, "children")]
    wiring.view(gallery, _of_result(compare.gallery), Id.GALLERY_PAGE, at_once=False)
    difference = Id.DIFFERENCE_FIRST, Id.DIFFERENCE_SECOND
    wiring.view([(Id.DIFFERENCE, "children")], _of_result(compare.difference_view), *difference)
    six = Id.SIX_FIRST, Id.SIX_SECOND
    wiring.view([(Id.SIX_PANELS, "children")], _of_result(compare.six_panel_view), *six)
    wiring.event((Id.DISTANCES, "clickData"), click_pair)


def draw_pair(here: Here, x: str, y: str, patients: list[str]) -> Figure:
    return figure(marker_pair_chart(here.result, int(x), int(y), here.result.indices(patients)))


def draw_region(here: Here, selection: dict[str, Any] | None, patients: list[str]) -> list[Node]:
    return compare.region_view(here.result, _ring(selection or {}), here.result.indices(patients))


def click_pair(here: Here, click: dict[str, Any]) -> None:
    order, point = heat_map_order(here.result), click["points"][0]
    pair = dict.fromkeys(here.result.samples[order[int(point[axis])]].id for axis in "xy")
    set_props(Id.PATIENTS, {"value": list(pair)})


def _of_result(draw: Handler) -> Handler:
    return lambda here, *values: draw(here.result, *values)


def _of_selected(draw: Handler) -> Handler:
    return lambda here, patients: draw(here.result, here.result.indices(patients))


def _ring(selection: dict[str, Any]) -> Array | None:
    if lasso := selection.get("lassoPoints"):
        ring = np.column_stack([lasso["x"], lasso["y"]]).astype(float)
        return ring[:: -(-len(ring) // MOST_LASSO_CORNERS)]
    if box := selection.get("range"):
        return outline("rectangle", tuple(zip(box["x"], box["y"], strict=True)))
    return None
