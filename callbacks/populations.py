"""The plots of the population that is chosen, wherever a table of populations stands."""

import json

from callbacks.cases import shown_tube
from callbacks.context import Here, refresh
from callbacks.wiring import Wiring
from ipca_core.errors import InputError
from ipca_core.study.charts.populations import pair_chart
from ipca_core.study.populations.cells import channels_named
from ipca_core.study.populations.normal import normal_label
from layouts.compare.difference import shown_more_in
from layouts.compare.unlike import shown_patient
from layouts.figures import Figure, figure
from layouts.ids import Id
from layouts.parts import Node
from layouts.populations import Shown, population_plots


def register(wiring: Wiring) -> None:
    wiring.view([(Id.POPULATION_PLOTS, "children")], draw_plots, Id.POPULATION)
    pair = [(Id.DOTS_PAIR, "figure")]
    wiring.view(pair, draw_pair, Id.DOTS_X, Id.DOTS_Y, states=[Id.POPULATION])
    wiring.event(Id.NORMAL_LABEL, choose_normal)


def draw_plots(here: Here, chosen: str) -> list[Node]:
    return population_plots(*_chosen(here, chosen))


def draw_pair(here: Here, x: str, y: str, chosen: str) -> Figure:
    painted = _chosen(here, chosen)[0].painted
    return figure(pair_chart(painted, *channels_named(painted.cells.recipe, x, y)))


def choose_normal(here: Here, option: str) -> None:
    label = option.removeprefix("label:")
    if label != normal_label(here.study, here.result.whole.labels):
        here.edit(lambda study: study.changed(normal_label=label), "chose the normal label", label)
        if here.address.page == "compare":
            refresh()


def _chosen(here: Here, key: str) -> tuple[Shown, int]:
    number, kind, *values = json.loads(key)
    if kind == "case":
        shown = shown_tube(here, *values)
    else:
        shown = (shown_more_in if kind == "more" else shown_patient)(
            here.result, here.files, *values
        )
    if isinstance(shown, str):
        raise InputError("These cells", "their comparison has changed", "Reload the page")
    return shown, int(number)
