"""A new case beside the reference. The case is always drawn in black."""

from dataclasses import replace

import numpy as np

from ipca_core.study.charts.contours import (
    Layer,
    contour_chart,
    density_caption,
    label_layer,
    patient_layers,
)
from ipca_core.study.charts.maps import (
    PROJECTED_MAP,
    at_the_edge,
    circled,
    map_chart,
    patient_points,
)
from ipca_core.study.charts.spec import Chart, Points, short
from ipca_core.study.findings.palette import INK, UNLABELLED
from ipca_core.study.reference.case_tubes import TubePlacement
from ipca_core.study.reference.cases import Placement


def label_overlays(placement: Placement, tube: TubePlacement, most: int) -> list[Chart]:
    """The case over the labels, those of its nearest reference cases first."""
    scene, first = tube.scene, placement.answer.best_label if placement.answer else placement.label
    by_likeness = [scene.labels[index] for index in np.argsort(tube.divergences, kind="stable")]
    labels = sorted(dict.fromkeys(by_likeness), key=lambda label: label != first)
    return [
        contour_chart(
            scene,
            [label_layer(scene, label), _case_layer(placement, tube)],
            f"Over {label or UNLABELLED}",
        )
        for label in labels[:most]
    ]


def overlays_caption(placement: Placement, tube: TubePlacement, most: int) -> str:
    labels = len(tube.scene.groups)
    shown = f" The {most} most similar of {labels} labels are shown." * (labels > most)
    caveat = " None of them is close." * placement.atypical
    return (
        f"The case is drawn in black.{shown} {density_caption(tube.scene)}"
        f" Below: the nearest reference cases, numbered as on the map.{caveat}"
    )


def nearest_overlays(placement: Placement, tube: TubePlacement) -> list[Chart]:
    charts, members = [], tube.model.members
    for rank, index in enumerate(placement.nearest, 1):
        if index in members:
            (own,) = patient_layers(tube.scene, [members.index(index)])
            layers = [replace(layer, name="") for layer in (own, _case_layer(placement, tube))]
            charts.append(contour_chart(tube.scene, layers, f"{rank}. {own.name}", arrows=False))
    return charts


def case_map(placement: Placement) -> Chart:
    model = placement.model
    odd = np.setdiff1d(np.arange(len(model.names)), model.on_map).tolist()
    points, _ = at_the_edge(model.arrays["map_projected"], odd)
    marks = patient_points(points, model.names, model.labels, placement.palette)
    marks += circled(points, {index: str(rank) for rank, index in enumerate(placement.nearest, 1)})
    marks.append(
        Points(placement.position[None], INK, "This case", "star", 17, texts=[placement.name])
    )
    return map_chart(PROJECTED_MAP, marks, np.vstack([points, placement.position]))


def _case_layer(placement: Placement, tube: TubePlacement) -> Layer:
    density = tube.scene.density_of(tube.histogram[None])
    return Layer(density, INK, short(placement.name, 18), filled=False)
