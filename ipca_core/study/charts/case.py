"""A new case beside the reference. The case is always drawn in black."""

from dataclasses import replace

import numpy as np

from ipca_core.study.cases import Placement
from ipca_core.study.charts.contours import Layer, contour_chart, label_layer, patient_layers
from ipca_core.study.charts.overview import circled, map_chart, patient_points
from ipca_core.study.charts.palette import INK, UNLABELLED
from ipca_core.study.charts.spec import Chart, Points, short
from ipca_core.study.model import Model


def label_overlays(placement: Placement) -> list[Chart]:
    """The case over each label, the most similar label first."""
    scene = placement.scene
    return [
        contour_chart(
            scene,
            [label_layer(scene, label), _case_layer(placement)],
            f"Over {label or UNLABELLED}",
        )
        for label in sorted(scene.groups, key=lambda label: label != placement.label)
    ]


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
    return map_chart("On the reference map", marks, np.vstack([points, placement.position]))


def _case_layer(placement: Placement) -> Layer:
    density = placement.scene.density_of(placement.histogram[None])
    return Layer(density, INK, short(placement.name, 18), filled=False)
