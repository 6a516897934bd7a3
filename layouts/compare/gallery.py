"""Every patient as a small picture."""

from dash import html

from ipca_core.study.charts import contours
from ipca_core.study.findings.palette import UNLABELLED
from ipca_core.study.findings.result import Result, Scene
from layouts.addresses import Address
from layouts.compare.overlay import Selected, overlay_card
from layouts.ids import Id, Pick
from layouts.parts import Node, box, card, pager, pick_button
from layouts.thumbnails import count_thumbnail, line_thumbnail

PAGE = 72
ROOMY = 24


def view(address: Address, result: Result, selected: Selected) -> Node:
    everyone = card(
        "Every patient, on the same axes. Click to overlay.",
        html.Div(id=Id.GALLERY, className="scrolls"),
        tools=[pager(Id.GALLERY_PAGE, len(result.samples), PAGE)],
        kind="fills",
    )
    return box("split wide-left", everyone, overlay_card(result, selected))


def tiles(result: Result, page: int, as_dots: bool) -> list[Node]:
    scene = result.scene
    everyone = [index for group in scene.groups.values() for index in group]
    shown = everyone[(page - 1) * PAGE : page * PAGE]
    pictures = dict(zip(shown, _pictures(scene, shown, as_dots), strict=True))
    sections = []
    for label, group in scene.groups.items():
        buttons = [
            pick_button(
                [html.Img(src=pictures[index], alt=""), html.Span(scene.brief_names[index])],
                Pick.PATIENT,
                result.samples[index].id,
                "tile",
                title=scene.names[index],
            )
            for index in group
            if index in pictures
        ]
        if buttons:
            colour = {"color": scene.palette.colour(label)}
            sections += [
                html.H3(f"{label or UNLABELLED} ({len(group)})", style=colour),
                box("tiles" + " roomy" * (len(everyone) <= ROOMY), *buttons),
            ]
    return sections


def _pictures(scene: Scene, patients: Selected, as_dots: bool) -> list[str]:
    if not as_dots or len(scene.projection) == 1:
        return [line_thumbnail(chart) for chart in contours.patient_panels(scene, patients)]
    return [
        count_thumbnail(scene.histograms[index], scene.palette.colour(scene.labels[index]))
        for index in patients
    ]
