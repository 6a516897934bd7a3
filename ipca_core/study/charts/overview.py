"""The patient map, the loadings and the objective curve."""

from collections.abc import Sequence

import numpy as np

from ipca_core.arrays import Array
from ipca_core.study.charts.spec import (
    Axis,
    Bars,
    Chart,
    Line,
    Mark,
    Note,
    Points,
    categories,
    short,
)
from ipca_core.study.findings.palette import ACCENT, AXIS_COLOURS, INK, MUTED, UNLABELLED, Palette
from ipca_core.study.findings.result import Result, Scene

MOST_LISTED = 12
FULL_MAP, PROJECTED_MAP = "Patient map: all markers", "Patient map: this view"


def patient_points(
    points: Array,
    names: Sequence[str],
    groups: Sequence[str],
    palette: Palette,
    keys: Sequence[str] = (),
) -> list[Mark]:
    marks: list[Mark] = []
    ordered = sorted(set(groups), key=lambda group: (not group, group.casefold()))
    for group in ordered:
        members = [index for index, own in enumerate(groups) if own == group]
        is_listed = ordered != [""] and len(ordered) <= MOST_LISTED
        marks.append(
            Points(
                points[members],
                palette.colour(group),
                short(group or UNLABELLED, 18) if is_listed else "",
                palette.symbol(group),
                size=10 if len(points) < 100 else 6,
                texts=[" · ".join(filter(None, (names[index], group))) for index in members],
                keys=[keys[index] for index in members] if keys else (),
            )
        )
    return marks


def circled(points: Array, captions: dict[int, str]) -> list[Mark]:
    """Rings around some patients. The captions stand above and below the map, and hide nobody."""
    low, high = points.min(axis=0), points.max(axis=0)
    extent, middle = float((high - low).max()) or 1, (low + high) / 2
    marks: list[Mark] = [Points(points[list(captions)], INK, size=18, hollow=True)]
    taken: list[tuple[int, float, float]] = []
    for index, caption in captions.items():
        (x, y), text = points[index], short(caption, 16)
        half = 0.014 * extent * (len(text) + 1)
        spots = [
            (
                side,
                float(
                    np.clip(
                        x + shift * half,
                        middle[0] - 0.55 * extent + half,
                        middle[0] + 0.55 * extent - half,
                    )
                ),
            )
            for shift in (0, 1, -1, 2, -2, 3, -3, 4, -4)
            for side in ((1, -1) if y >= middle[1] else (-1, 1))
        ]
        free = (
            (side, at)
            for side, at in spots
            if all(side != other or abs(at - there) > half + room for other, there, room in taken)
        )
        side, at = next(free, spots[0])
        taken.append((side, at, half))
        end = at, (high[1] + 0.05 * extent if side > 0 else low[1] - 0.05 * extent)
        marks.insert(0, Line([np.array([(x, y), end])], MUTED, width=0.7))
        marks.append(Note(end, text, (0, side), gap=0))
    return marks


def map_chart(title: str, marks: Sequence[Mark], extent: Array) -> Chart:
    """`extent` holds every point that the axes must show, so that two maps can share them."""
    low, high = extent.min(axis=0), extent.max(axis=0)
    margins = np.array([0.06, 0.13]) * (float((high - low).max()) or 1)
    x, y = (Axis(limits=(low[k] - margins[k], high[k] + margins[k]), ticks=()) for k in (0, 1))
    return Chart(title, x, y, marks, square=True)


def patient_maps(
    result: Result, captions: dict[int, str], groups: Sequence[str] | None = None
) -> tuple[Chart, Chart]:
    """The full space and the projection, coloured by the label unless `groups` is given."""
    scene, keys = result.scene, [sample.id for sample in result.samples]
    palette = scene.palette if groups is None else Palette(groups)
    both = result.arrays["map_full"], result.arrays["map_projected"]

    def chart(title: str, points: Array) -> Chart:
        marks = patient_points(points, scene.names, groups or scene.labels, palette, keys)
        return map_chart(title, marks + circled(points, captions), np.vstack(both))

    return chart(FULL_MAP, both[0]), chart(PROJECTED_MAP, both[1])


def loadings_chart(scene: Scene, most: int | None = None) -> Chart:
    names = [name for name, _ in scene.ranked_markers()][:most]
    columns = [scene.markers.index(name) for name in names]
    axes = len(scene.projection)
    marks = [
        Bars(
            np.arange(len(names)) + 0.76 * ((axis + 0.5) / axes - 0.5),
            row[columns],
            AXIS_COLOURS[axis],
            scene.axis_names[axis],
            thickness=0.76 / axes,
            texts=[
                f"{name}: {value:+.2f}" for name, value in zip(names, row[columns], strict=True)
            ],
        )
        for axis, row in enumerate(scene.projection)
    ]
    shown = (
        "" if len(names) == len(scene.markers) else f" (top {len(names)} of {len(scene.markers)})"
    )
    limits = (min(-0.25, scene.projection.min() - 0.08), max(0.25, scene.projection.max() + 0.08))
    return Chart(f"Marker loadings{shown}", Axis(limits=limits), categories(names), marks)


def objective_chart(curve: Sequence[float] | Array, marked: int | None = None) -> Chart:
    points = np.column_stack([np.arange(len(curve)), curve])
    marks: list[Mark] = [Line([points], ACCENT, width=2)]
    texts = [f"Iteration {at}: {value:.4g}" for at, value in enumerate(curve)]
    marks.append(Points(points, ACCENT, size=5 if len(curve) < 60 else 2, texts=texts))
    if marked is not None:
        marks.append(Points(points[marked : marked + 1], INK, size=13, hollow=True))
    step = max(1, -(-len(curve) // 7))
    x = Axis("Iteration", ticks=[(at, str(at)) for at in range(0, len(curve), step)])
    y = Axis("Error per pair", (0, 1.1 * max(curve, default=1) or 1))
    return Chart("Objective curve", x, y, marks)
