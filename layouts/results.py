"""The Results page: the four views of a fit on one screen."""

from collections.abc import Sequence

import dash_mantine_components as dmc
from dash import html

from ipca_core.errors import counted
from ipca_core.study.charts import contours, overview
from ipca_core.study.findings import sentences
from ipca_core.study.findings.palette import SYMBOLS, UNLABELLED
from ipca_core.study.findings.result import Result, Scene
from ipca_core.study.storage.runs import Run
from layouts.addresses import Address
from layouts.figures import CLOUD_CELLS, Figure, cloud_figure, figure
from layouts.ids import Id
from layouts.parts import Node, box, chart_card, graph, hint, plot_card, popover
from layouts.run import patient_select, run_notices, run_toolbar

MOST_LOADINGS = 9
LEGEND_LETTERS = 34
_GLYPHS = dict(zip(SYMBOLS, "●◆■▲▼✚", strict=True))


def results_page(
    address: Address, result: Result, runs: Sequence[Run], selected: Sequence[int]
) -> Node:
    last, dimensions = len(result.arrays["curve"]) - 1, len(result.scene.projection)
    full, projected, density, objective = linked_figures(result, selected, last)
    slider = dmc.Slider(
        id=Id.ITERATION,
        min=0,
        max=max(last, 1),
        step=1,
        value=last,
        size="sm",
        disabled=last == 0,
        thumbLabel="Iteration to show",
    )
    enclosed = contours.density_caption(result.scene)
    title, caption = {
        1: ("Density curves", enclosed),
        2: ("Density contours", f"{enclosed} Arrows mark directions, not populations."),
        3: (
            "Cells in three dimensions",
            f"Drag to turn. Up to {CLOUD_CELLS:,} cells of each patient.",
        ),
    }[dimensions]
    views = box(
        "results",
        plot_card(overview.FULL_MAP, graph(full, Id.MAP_FULL), hint(sentences.map_caption(result))),
        plot_card(
            overview.PROJECTED_MAP,
            graph(projected, Id.MAP_PROJECTED),
            hint("Click a patient on either map."),
        ),
        plot_card(
            title,
            patient_select(result, selected),
            graph(density, Id.CONTOURS),
            hint(caption),
            kind="tall",
        ),
        chart_card(overview.loadings_chart(result.scene, MOST_LOADINGS), Id.LOADINGS),
        plot_card(
            "Objective curve",
            graph(objective, Id.OBJECTIVE),
            box("row replay", hint("Replay"), slider),
        ),
    )
    headline = html.H1(sentences.headline(result), className="headline")
    toolbar = run_toolbar(address, result, runs, headline, _data_notes(result))
    return box(
        "screen", toolbar, run_notices(result, with_warnings=True), _label_key(result.scene), views
    )


def linked_figures(result: Result, selected: Sequence[int], iteration: int) -> list[Figure]:
    """Both maps, the densities and the objective curve."""
    maps = overview.patient_maps(
        result, {index: result.scene.brief_names[index] for index in selected}
    )
    scene = result.scene_at(iteration, selected)
    if len(scene.projection) == 3:
        density = cloud_figure(result, scene, selected)
    else:
        density = figure(
            contours.contour_chart(scene, contours.patient_layers(scene, selected), "")
        )
    objective = overview.objective_chart(result.arrays["curve"], iteration)
    has_room = not _is_crowded(result.scene)
    return [*(figure(one, showlegend=has_room) for one in maps), density, figure(objective)]


def _is_crowded(scene: Scene) -> bool:
    return sum(len(label) + 6 for label in scene.groups) > LEGEND_LETTERS


def _label_key(scene: Scene) -> Node:
    """One legend across the page, where the maps have no room for their own."""
    if not _is_crowded(scene) or len(scene.groups) > overview.MOST_LISTED:
        return None
    entries = [
        html.Span(
            [
                html.Span(
                    _GLYPHS[scene.palette.symbol(label)],
                    style={"color": scene.palette.colour(label)},
                ),
                f" {label or UNLABELLED}",
            ]
        )
        for label in scene.groups
    ]
    return box("label-key", *entries)


def _data_notes(result: Result) -> Node:
    notes = sentences.data_warnings(result)
    listed = box("notes", *(html.P(note) for note in notes[:60]))
    return (
        popover(f"{counted(len(notes), 'note')} on the data", listed, width=460) if notes else None
    )
