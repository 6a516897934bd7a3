"""The chosen patients on one plot, as contours or as dots. Several views show it."""

from collections.abc import Sequence

from ipca_core.study.charts import contours, dots
from ipca_core.study.findings.result import Result
from layouts.figures import Figure, figure
from layouts.ids import Id
from layouts.parts import Node, graph, hint, plot_card
from layouts.populations import dots_switch
from layouts.run import patient_select

Selected = Sequence[int]


def overlay_card(
    result: Result, selected: Selected, plot: Id = Id.OVERLAY, title: str = "Overlaid"
) -> Node:
    return plot_card(
        title,
        patient_select(result, selected),
        graph(identifier=plot),
        hint(contours.density_caption(result.scene)),
        tools=[dots_switch(result.scene)],
    )


def overlay_figure(result: Result, selected: Selected, as_dots: bool) -> Figure:
    return figure(dots.patients_chart(result, result.scene, selected, as_dots))
