"""The Gates page: the chain, one gate to draw or adjust, and that gate on every patient."""

from collections.abc import Sequence

import dash_mantine_components as dmc
import numpy as np
from dash import dcc, html

from ipca_core.cytometry.preparing.gates import Corners, Shape, outline, starting_axes
from ipca_core.cytometry.preparing.recipe import Recipe
from ipca_core.cytometry.reading.filenames import brief_names
from ipca_core.errors import listing
from ipca_core.limits import FEWEST_CELLS
from ipca_core.study.charts.channels import GATE_COLOUR, gate_chart, sample_gate_chart
from ipca_core.study.cohort import previews
from ipca_core.study.cohort.edits import channel_of
from ipca_core.study.documents.samples import Sample
from ipca_core.study.documents.study import Study
from ipca_core.study.storage.files import FileStore
from layouts.addresses import Address
from layouts.cohort import tube_select
from layouts.figures import Figure, figure, with_handles
from layouts.ids import Id, Pick
from layouts.parts import (
    Node,
    box,
    button,
    card,
    graph,
    hint,
    link,
    notice,
    pager,
    pick_button,
    plot_card,
    popover,
    select,
)
from layouts.thumbnails import gate_thumbnail

GRID_PAGE = 60


def gates_page(address: Address, study: Study, files: FileStore) -> Node:
    recipe = study.tube.recipe
    index = address.number("gate", len(recipe.gates))
    toolbar = box(
        "toolbar",
        hint("Optional. Each gate keeps some of the cells that the one before it kept."),
        box("spacer"),
        tube_select(study),
        button("Fit with these gates" if recipe.gates else "Fit without gates", Id.FIT, "primary"),
    )
    if index is None:
        work = [_drawing_card(recipe), _drawing_help()]
    else:
        samples = study.samples_of(study.tube)
        everyone = card(
            "Every patient",
            hint(
                "Cells inside this gate, and their share of those before it."
                " Click one to adjust it alone."
            ),
            dcc.Loading(html.Div(id=Id.GATE_GRID), delay_show=300, parent_className="scrolls"),
            tools=[pager(Id.GATE_PAGE, len(samples), GRID_PAGE)],
            kind="fills",
        )
        work = [_template_or_own(address, study, files, index), everyone]
    return box("screen", toolbar, box("gates", _chain(address, recipe, index), *work))


def gate_editor(
    title: str,
    files: FileStore,
    samples: Sequence[Sample],
    recipe: Recipe,
    index: int,
    fingerprint: str,
    *actions: Node,
) -> Node:
    """With a `fingerprint` it shows that sample's own corners, and without one the template's."""
    gate = recipe.gates[index]
    corners = gate.corners_for(fingerprint)
    chart = sample_gate_chart(files, samples, recipe, index, corners)
    plot = graph(with_handles(figure(chart), corners, GATE_COLOUR), Id.GATE_PLOT, draggable=True)
    below = box("row", hint("Drag any corner."), box("spacer"), *actions, _typed_corners(corners))
    return plot_card(title, plot, below, kind="fills")


def draft_figure(
    study: Study, files: FileStore, x: str, y: str, shape: Shape, corners: Corners
) -> Figure:
    axes, samples = (channel_of(study, x), channel_of(study, y)), study.samples_of(study.tube)
    points = previews.gate_points(files, samples, study.tube.recipe, *axes)
    chart = gate_chart("", *axes, points, outline(shape, corners))
    return with_handles(figure(chart), corners, GATE_COLOUR)


def gate_grid(
    address: Address, study: Study, files: FileStore, index: int, page: int
) -> list[Node]:
    recipe, samples = study.tube.recipe, study.samples_of(study.tube)
    gate, parent = recipe.gates[index], recipe.changed(gates=recipe.gates[:index])
    tiles, short = [], []
    brief = dict(
        zip((s.id for s in samples), brief_names([study.name_of(s) for s in samples]), strict=True)
    )
    for sample in samples[(page - 1) * GRID_PAGE : page * GRID_PAGE]:
        counts = previews.gate_counts(files, sample, recipe)
        before, inside = counts[index : index + 2]
        points = previews.gate_points(files, [sample], parent, gate.x, gate.y)
        picture = gate_thumbnail(points, outline(gate.shape, gate.corners_for(sample.fingerprint)))
        name, is_chosen = study.name_of(sample), address.query.get("patient") == sample.id
        short += [name] * (counts[-1] < FEWEST_CELLS)
        content = [
            html.Img(src=picture, alt=""),
            html.Strong(brief[sample.id], title=name),
            html.Span(f"{inside:,} · {inside / max(before, 1):.1%}", className="count"),
            html.Span("adjusted", className="badge")
            if sample.fingerprint in gate.overrides
            else None,
        ]
        target = address.with_query(patient=None if is_chosen else sample.id)
        tiles.append(link(content, target, "tile" + " chosen" * is_chosen))
    warning = (
        f"Fewer than {FEWEST_CELLS} cells after all gates, too few to fit: {listing(short, 12)}."
    )
    return [notice(warning) if short else None, box("tiles", *tiles)]


def _chain(address: Address, recipe: Recipe, current: int | None) -> Node:
    steps = [
        link(
            [
                html.Strong(f"{index + 1}. {gate.name}"),
                html.Span(f"{gate.y.name} against {gate.x.name}"),
            ],
            address.with_query(gate=index, patient=None),
            "step" + " chosen" * (index == current),
        )
        for index, gate in enumerate(recipe.gates)
    ]
    taken = {gate.name for gate in recipe.gates}
    starts = [
        pick_button(f"Add: {name}", Pick.STARTING_GATE, name)
        for name in starting_axes(recipe.channels)
        if name not in taken
    ]
    draw = link("Draw a new gate", address.with_query(gate="new", patient=None))
    none = hint("None yet: every cell is fitted.")
    return card(
        "Gates", box("stack", *(steps or [none]), *starts, None if current is None else draw)
    )


def _drawing_card(recipe: Recipe) -> Node:
    channels = {channel.key: channel.name for channel in recipe.channels}
    usual = [channel.key for channel in recipe.used] or list(channels)
    controls = box(
        "row even",
        select("Across", Id.GATE_X, channels, usual[0], searchable=True),
        select("Up", Id.GATE_Y, channels, usual[min(1, len(usual) - 1)], searchable=True),
        select("Shape", Id.GATE_SHAPE, {"polygon": "Polygon", "rectangle": "Rectangle"}, "polygon"),
        dmc.TextInput(label="Name", id=Id.GATE_NAME, value=f"Gate {len(recipe.gates) + 1}"),
    )
    actions = box(
        "row end",
        _typed_corners(()),
        button("Undo a corner", Id.DRAFT_UNDO),
        button("Finish the gate", Id.DRAFT_FINISH, "primary"),
    )
    plot = graph(identifier=Id.DRAFT_PLOT)
    return card(
        "New gate", dcc.Store(id=Id.DRAFT, data=[]), controls, plot, actions, kind="fills drawing"
    )


def _drawing_help() -> Node:
    steps = (
        "Choose two channels. The plot pools all patients.",
        "Click each corner of the gate. A rectangle takes two opposite corners.",
        "Finish the gate. You then see it on every patient, and can drag its corners.",
    )
    return card("How to draw a gate", html.Ol([html.Li(step) for step in steps]))


def _template_or_own(address: Address, study: Study, files: FileStore, index: int) -> Node:
    recipe, samples = study.tube.recipe, study.samples_of(study.tube)
    gate = recipe.gates[index]
    own = [sample for sample in samples if sample.id == address.query.get("patient")]
    if not own:
        delete = pick_button("Delete this gate", Pick.DELETE_GATE, kind="button quiet")
        name = dmc.TextInput(label="New name", id=Id.GATE_NEW_NAME, value=gate.name)
        rename = popover("Rename", name, button("Use this name", Id.GATE_RENAME))
        title = f"{gate.name}: all patients"
        return gate_editor(title, files, samples, recipe, index, "", delete, rename)
    actions = [
        button("Undo its adjustment", Id.GATE_RESTORE)
        if own[0].fingerprint in gate.overrides
        else None,
        link("All patients", address.with_query(patient=None)),
    ]
    title = f"{gate.name}: {study.name_of(own[0])} alone"
    return gate_editor(title, files, own, recipe, index, own[0].fingerprint, *actions)


def _typed_corners(corners: Corners) -> Node:
    lines = "\n".join(f"{x:.1f} {y:.1f}" for x, y in 100 * np.array(corners).reshape(-1, 2))
    field = dmc.Textarea(
        id=Id.GATE_CORNERS,
        label="One corner on each line",
        description="Across and up, in percent of the axis, such as 20 35",
        value=lines,
        autosize=True,
        minRows=4,
    )
    return popover("Type corners", field, button("Use these corners", Id.GATE_CORNERS_APPLY))
