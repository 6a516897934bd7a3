"""Editing the channels, scales and compensation of a study."""

from collections.abc import Callable
from typing import Any

import numpy as np
from dash.exceptions import PreventUpdate

from callbacks.context import Here, refresh
from callbacks.wiring import Wiring
from ipca_core.cytometry.panel.default_scales import as_kind
from ipca_core.cytometry.panel.scales import ScaleKind
from ipca_core.study.cohort import edits, previews
from ipca_core.study.documents.study import Study
from layouts import panel
from layouts.ids import Id, Pick
from layouts.parts import Node

_CHANNEL_EDITS = {"used": edits.use_channel, "name": edits.rename_channel}
_CHANNEL = Id.CHANNEL, "data"


def register(wiring: Wiring) -> None:
    wiring.view(
        [(Id.SCALE_EDITOR, "children"), (Id.SCALE_DRAWN, "data")],
        draw_scale_editor,
        (Id.PANEL_GRID, "selectedRows"),
        (Id.CHANGED, "data"),
        states=[(Id.SCALE_DRAWN, "data")],
    )
    wiring.event((Id.PANEL_GRID, "cellValueChanged"), edit_channels)
    wiring.event(Id.SCALE_KIND, choose_scale_kind, _CHANNEL)
    wiring.click(Id.SCALE_APPLY, adjust_scale, _CHANNEL, Id.SCALE_TOP, Id.SCALE_SHAPE)
    wiring.click(Id.SCALE_RESET, reset_scale, _CHANNEL)
    wiring.click(Id.RESET_CHANNELS, lambda here: _apply(here, edits.reset_channels, "reset all"))
    wiring.event(Id.COMPENSATION, choose_compensation)
    wiring.picks(
        {
            Pick.COMMON_MARKERS: lambda here, _: _apply(
                here, edits.use_common_markers, "common markers"
            )
        }
    )


def draw_scale_editor(
    here: Here, rows: list[dict[str, Any]] | None, change: str | None, drawn: str | None
) -> tuple[list[Node], str]:
    if not here.study.tubes:
        raise PreventUpdate
    recipe = here.study.tube.recipe
    chosen = [channel for channel in recipe.channels if rows and channel.key == rows[0]["id"]]
    stains = [channel for channel in recipe.used if channel.kind != "scatter"]
    shown = [*chosen, *stains, *recipe.channels]
    wanted = f"{shown[0].key if shown else ''} {change}"
    if wanted == drawn:  # The grid announces its selection anew, and typing must not be wiped.
        raise PreventUpdate
    return (panel.scale_editor(here.study, here.files, shown[0]) if shown else []), wanted


def edit_channels(here: Here, changes: list[dict[str, Any]]) -> None:
    for change in changes:
        _edit_channel(here, change["colId"], change["data"]["id"], change.get("value"))


def _edit_channel(here: Here, field: str, key: str, value: Any) -> None:
    detail = f"{edits.channel_of(here.study, key).name}, {field}: {edits.typed(str(value))}"
    _apply(here, lambda study: _CHANNEL_EDITS[field](study, key, value), detail)


def choose_scale_kind(here: Here, kind: ScaleKind, key: str) -> None:
    channel = edits.channel_of(here.study, key)
    if kind != channel.scale.kind:
        (values,) = previews.channel_values(here.files, here.study, [channel], panel.MOST_CURVES)
        scale = as_kind(channel.scale, kind, np.concatenate(values))
        _apply(
            here,
            lambda study: edits.set_scale(study, key, scale),
            f"{channel.name}: {scale.describe()}",
        )


def adjust_scale(here: Here, key: str, top: float, shape: float) -> None:
    channel = edits.channel_of(here.study, key)
    scale = channel.scale.changed(top=top, **{panel.SHAPES[channel.scale.kind][0]: shape})
    _apply(
        here,
        lambda study: edits.set_scale(study, key, scale),
        f"{channel.name}: {scale.describe()}",
    )


def reset_scale(here: Here, key: str) -> None:
    name = edits.channel_of(here.study, key).name
    _apply(here, lambda study: edits.set_scale(study, key, None), f"{name}: the default scale")


def choose_compensation(here: Here, choice: str) -> None:
    if choice != panel.compensation_value(here.study):
        source, _, forced = choice.partition("-")
        setting = here.study.choices.compensation.changed(source=source, force=bool(forced))
        _apply(
            here,
            lambda study: edits.with_choices(study, compensation=setting),
            f"compensation: {choice}",
        )


def _apply(here: Here, change: Callable[[Study], Study], detail: str) -> None:
    tubes = [tube.samples for tube in here.study.tubes]
    try:
        here.edit(change, "changed the panel", detail)
    finally:  # After a refusal too, so that the table shows what is stored.
        refresh(Id.CHANGED if tubes == [tube.samples for tube in here.study.tubes] else Id.REFRESH)
