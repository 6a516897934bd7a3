"""Distances between patients, ordinary marker plots, and what lies in a region."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ipca_core.study.charts.contours import contour_chart, patient_layers, patient_panels
from ipca_core.study.charts.spec import (
    SEQUENTIAL,
    Axis,
    Chart,
    Heat,
    Line,
    Mark,
    Points,
    categories,
    guide,
    short,
)
from ipca_core.study.findings.comparison import MARKER_BINS, Region
from ipca_core.study.findings.palette import ACCENT, MUTED, UNLABELLED
from ipca_core.study.findings.result import Result

MOST_NAMED = 36


def heat_map_order(result: Result) -> list[int]:
    """By label, and within a label along the patient map, so that like lies beside like."""
    along = result.arrays["map_full"][:, 0]
    return [
        index for group in result.scene.groups.values() for index in sorted(group, key=along.item)
    ]


def distance_chart(result: Result) -> Chart:
    scene, distances, order = (
        result.scene,
        np.sqrt(result.arrays["distances"]),
        heat_map_order(result),
    )
    names, places = [scene.brief_names[index] for index in order], np.arange(len(order))
    limits = 0, float(distances.max()) or 1
    marks: list[Mark] = [
        Heat(distances[np.ix_(order, order)], places, places, SEQUENTIAL, limits, "Distance", names)
    ]
    ends = np.cumsum([len(group) for group in scene.groups.values()]) - 0.5
    for end in ends[:-1]:
        marks += [guide((end, -0.5), (end, ends[-1])), guide((-0.5, end), (ends[-1], end))]
    by_label = [
        (end - len(group) / 2, short(label or UNLABELLED, 14))
        for end, (label, group) in zip(ends, scene.groups.items(), strict=True)
    ]
    rows = categories(names).ticks if len(order) <= MOST_NAMED else by_label
    x, y = Axis("", (-0.5, ends[-1]), by_label), Axis("", (ends[-1], -0.5), rows)
    return Chart("Distances between patients, on all markers", x, y, marks, square=True)


def six_panel_charts(result: Result, pairs: dict[str, tuple[int, int]]) -> list[Chart]:
    """The first label's three panels, then the second's."""
    chosen = [(role, pair[side]) for side in (0, 1) for role, pair in pairs.items()]
    charts = patient_panels(result.scene, [index for _, index in chosen])
    return [
        replace(chart, title=f"{number}. {role}: {chart.title}")
        for number, (chart, (role, _)) in enumerate(zip(charts, chosen, strict=True), 1)
    ]


def six_panel_captions(pairs: dict[str, tuple[int, int]]) -> dict[int, str]:
    captions: dict[int, str] = {}
    for number, index in enumerate((pair[side] for side in (0, 1) for pair in pairs.values()), 1):
        captions[index] = f"{captions[index]}, {number}" if index in captions else str(number)
    return captions


def marker_pair_chart(result: Result, x: int, y: int, patients: Sequence[int]) -> Chart:
    scene = result.marker_scene((x, y), patients)
    chart = contour_chart(scene, patient_layers(scene, patients), "", arrows=False)
    axes = [
        Axis(channel.name, limits.tolist(), channel.scale.ticks())
        for channel, limits in zip(
            (result.recipe.used[i] for i in (x, y)), scene.frame, strict=True
        )
    ]
    return replace(chart, title=f"{axes[1].title} against {axes[0].title}", x=axes[0], y=axes[1])


def region_marker_charts(result: Result, region: Region) -> list[Chart]:
    """One for each marker, those that tell the region apart best first."""
    charts = []
    for marker in np.argsort(-np.abs(region.contrasts), kind="stable"):
        channel, (low, high) = result.recipe.used[marker], region.limits[marker]
        x = np.r_[low, low + (np.arange(MARKER_BINS) + 0.5) * (high - low) / MARKER_BINS, high]
        marks = []
        for counts, colour in ((region.beyond[marker], MUTED), (region.within[marker], ACCENT)):
            smooth = np.convolve(counts, [1, 4, 6, 4, 1], "same")
            height = np.r_[0, smooth / (smooth.max() or 1), 0]
            marks.append(
                Line([np.column_stack([x, height])], colour, fill=0.1 + 0.25 * (colour == ACCENT))
            )
        title = f"{channel.name}: {_contrast_word(region.contrasts[marker])}"
        axis = Axis("", (low, high), channel.scale.ticks())
        charts.append(Chart(title, axis, Axis("", (0, 1.05), ()), marks))
    return charts


def region_share_chart(result: Result, region: Region) -> Chart:
    scene = result.scene
    marks = [
        Points(
            np.column_stack([region.shares[group], row + np.linspace(-0.22, 0.22, len(group))]),
            scene.palette.colour(label),
            symbol=scene.palette.symbol(label),
            size=8,
            texts=[f"{scene.names[index]}: {region.shares[index]:.1%}" for index in group],
        )
        for row, (label, group) in enumerate(scene.groups.items())
    ]
    top = max(float(region.shares.max()), 0.05)
    x = Axis("Share of the patient's cells", (-0.03 * top, 1.05 * top), percent=True)
    y = categories([label or UNLABELLED for label in scene.groups])
    return Chart("The region's share of each patient", x, y, marks)


def _contrast_word(contrast: float) -> str:
    if abs(contrast) < 0.2:
        return "like the rest"
    return f"{'much ' * bool(abs(contrast) > 0.6)}{'higher' if contrast > 0 else 'lower'}"
