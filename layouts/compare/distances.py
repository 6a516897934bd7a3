"""The distances between all patients, as a heat map."""

from ipca_core.study.charts.comparison import distance_chart
from ipca_core.study.findings.result import Result
from layouts.addresses import Address
from layouts.compare.overlay import Selected, overlay_card
from layouts.figures import figure
from layouts.ids import Id
from layouts.parts import Node, box, graph, hint, plot_card


def view(address: Address, result: Result, selected: Selected) -> Node:
    chart = distance_chart(result)
    note = hint("Pale means alike. Click a square to overlay its two patients.")
    heat = plot_card(chart.title, graph(figure(chart), Id.DISTANCES), note)
    return box("split wide-left", heat, overlay_card(result, selected))
