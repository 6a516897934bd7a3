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
from ipca_core.study.charts.overview import PROJECTED_MAP, circled, map_chart, patient_points
from ipca_core.study.charts.spec import Chart, Points, short
from ipca_core.study.findings.palette import INK, UNLABELLED
from ipca_core.study.reference.cases import Placement
from ipca_core.study.reference.model import Model


def label_overlays(placement: Placement, most: int) -> list[Chart]:
    """The case over the labels, those of its nearest reference cases first."""
    scene = placement.scene
    by_likeness = [
        scene.labels[index] for index in np.argsort(placement.divergences, kind="stable")
    ]
    labels = sorted(dict.fromkeys(by_likeness), key=lambda label: label != placement.label)
    return [
        contour_chart(
            scene,
            [label_layer(scene, label), _case_layer(placement)],
            f"Over {label or UNLABELLED}",
        )
        for label in labels[:most]
    ]


def overlays_caption(placement: Placement, most: int) -> str:
    labels = len(placement.scene.groups)
    shown = f" The {most} most similar of {labels} labels are shown." * (labels > most)
    caveat = " None of them is close." * placement.atypical
    return (
        f"The case is drawn in black.{shown} {density_caption(placement.scene)}"
        f" Below: the nearest reference cases, numbered as on the map.{caveat}"
    )


def nearest_overlays(placement: Placement) -> list[Chart]:
    charts = []
    for rank, index in enumerate(placement.nearest, 1):
        (own,) = patient_layers(placement.scene, [index])
        layers = [replace(layer, name="") for layer in (own, _case_layer(placement))]
        charts.append(contour_chart(placement.scene, layers, f"{rank}. {own.name}", arrows=False))
    return charts


def case_map(model: Model, placement: Placement) -> Chart:
    scene, points = placement.scene, model.arrays["map_projected"]
    marks = patient_points(points, scene.names, scene.labels, scene.palette)
    marks += circled(points, {index: str(rank) for rank, index in enumerate(placement.nearest, 1)})
    marks.append(
        Points(placement.position[None], INK, "This case", "star", 17, texts=[placement.name])
    )
    return map_chart(PROJECTED_MAP, marks, np.vstack([points, placement.position]))


def _case_layer(placement: Placement) -> Layer:
    density = placement.scene.density_of(placement.histogram[None])
    return Layer(density, INK, short(placement.name, 18), filled=False)
