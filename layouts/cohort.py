"""The Cohort page: the patients, the panel beside them, and one Fit button."""

from collections import Counter
from typing import Any

import dash_mantine_components as dmc
from dash import html

from ipca_core.errors import counted, listing
from ipca_core.study.cohort import edits, previews
from ipca_core.study.documents.study import Study
from ipca_core.study.storage.files import FileStore
from ipca_core.study.storage.runs import FitSettings
from layouts.grids import grid
from layouts.ids import Id, Pick
from layouts.panel import panel_card
from layouts.parts import (
    Node,
    box,
    button,
    card,
    confirmation,
    drop_zone,
    file_button,
    hint,
    notice,
    pick_button,
    popover,
    select,
)


def cohort_page(identifier: str, study: Study, settings: FitSettings) -> Node:
    name = dmc.TextInput(label="Study", id=Id.STUDY_NAME, value=study.name, debounce=True, w=340)
    choosers = [
        file_button("Add files", identifier),
        file_button("Add a folder", identifier, folder=True),
        file_button("Label sheet", identifier, "labels"),
    ]
    if not study.samples:
        invitation = [
            html.H1("Add the patients"),
            html.P("Drop one FCS, LMD or CSV file for each patient, a folder or a zip."),
        ]
        zone = drop_zone(invitation, identifier, *choosers, look="large")
        return box("narrow stack", box("toolbar", name), *cohort_notices(study), zone)
    toolbar = box(
        "toolbar",
        name,
        tube_select(study),
        box("spacer"),
        _fit_settings(identifier, settings),
        button("Fit", Id.FIT, "primary"),
    )
    patients = card(
        html.Span(id=Id.PATIENT_SUMMARY),
        grid(Id.PATIENT_GRID, _patient_columns(study)),
        drop_zone("Drop more files, or a label sheet.", identifier, *choosers),
        tools=[_patient_options(study)],
        kind="fills",
    )
    return box(
        "screen",
        toolbar,
        html.Div(id=Id.COHORT_NOTICES, className="notices"),
        box("cohort", patients, panel_card(identifier, study)),
    )


def tube_select(study: Study) -> Node:
    if len(study.tubes) < 2:
        return None
    tubes = {
        str(index): f"{tube.name} ({counted(len(tube.samples), 'file')})"
        for index, tube in enumerate(study.tubes)
    }
    return select("Tube", Id.TUBE, tubes, str(study.tubes.index(study.tube)))


def cohort_notices(study: Study) -> list[Node]:
    notices = []
    if study.notices:
        texts = [html.Div(text) for text in study.notices]
        dismiss = pick_button("Dismiss", Pick.DISMISS_NOTICES, kind="button quiet")
        notices.append(notice(texts, dismiss, kind="error"))
    if study.label_notices:
        notices.append(notice([html.Div(text) for text in study.label_notices]))
    if len(study.tubes) > 1:
        common = edits.common_markers(study)
        odd = [
            s for tube in study.tubes[1:] if len(tube.samples) < 3 for s in study.samples_of(tube)
        ]
        text = (
            f"The files have {len(study.tubes)} different panels"
            f"{'' if common else ', with no marker in common'}. A fit uses the tube chosen above."
        ) + bool(odd) * f" Unlike the rest: {listing(map(study.name_of, odd), 4)}."
        merge = f"Use all files, on {listing(common, 5)}"
        notices.append(notice(text, pick_button(merge, Pick.COMMON_MARKERS) if common else None))
    return notices


def patient_summary(study: Study) -> str:
    included = [sample for sample in study.samples_of(study.tube) if sample.included]
    sizes = Counter(sample.label for sample in included if sample.label)
    labels = ", ".join(f"{label} ({sizes[label]})" for label in sorted(sizes)[:5])
    more = ", …" * (len(sizes) > 5)
    return f"{counted(len(included), 'patient')} · {labels or 'no labels yet'}{more}"


def patient_rows(study: Study, files: FileStore) -> list[dict[str, Any]]:
    warnings = previews.tube_warnings(files, study, study.tube)
    return [
        {
            "id": sample.id,
            "included": sample.included,
            "alias": study.name_of(sample),
            "file": "" if study.neutral_names else sample.file,
            "label": sample.label,
            "cells": files.profile(sample).events,
            "instrument": sample.instrument,
            "warnings": " ".join(warnings[sample.id]),
        }
        for sample in study.samples_of(study.tube)
    ]


def projection_question(name: str, fault: str, matrix: str) -> Node:
    text = f"{name}: {fault}." if fault else f"{name} is orthonormal, and its markers are all here."
    verb = "Apply the nearest one" if fault else "Apply it"
    action = pick_button(verb, Pick.APPLY_PROJECTION, matrix, "button primary")
    return confirmation("Apply this projection?", text, action)


def _patient_columns(study: Study) -> list[dict[str, Any]]:
    thousands = {"function": "d3.format(',')(params.value)"}
    editable = {"editable": True, "cellClass": "editable", "cellDataType": "text"}
    return [
        {
            "field": "included",
            "headerName": "Use",
            "editable": True,
            "cellDataType": "boolean",
            "width": 58,
        },
        {"field": "alias", "flex": 4, "tooltipField": "file"}
        | ({} if study.neutral_names else editable),
        {"field": "label", "flex": 3, "tooltipField": "label"} | editable,
        {"field": "cells", "type": "rightAligned", "width": 88, "valueFormatter": thousands},
        {"field": "instrument", "flex": 3, "tooltipField": "instrument"},
        {
            "field": "warnings",
            "flex": 5,
            "cellClass": "warned",
            "wrapText": True,
            "autoHeight": True,
        },
    ]


def _patient_options(study: Study) -> Node:
    columns = study.label_columns
    chooser = select(
        "Take the labels from", Id.LABEL_COLUMN, columns, [*columns, None][0], in_popover=True
    )
    return popover(
        "Names and labels",
        chooser if len(columns) > 1 else None,
        hint("Click an alias or a label in the table to change it. The fit never uses labels."),
        dmc.Switch(
            id=Id.NEUTRAL_NAMES, label="Neutral names everywhere", checked=study.neutral_names
        ),
        button("Remove the unticked patients", Id.REMOVE_LEFT_OUT),
    )


def _fit_settings(identifier: str, settings: FitSettings) -> Node:
    views = {"1": "Curves (1 axis)", "2": "Contours (2 axes)", "3": "A cloud to turn (3 axes)"}
    divergences = {"kl": "Symmetric Kullback-Leibler", "hellinger": "Hellinger"}
    weightings = {"local": "Similar patients", "equal": "All alike, as in the paper"}
    optimizers = {"lbfgs": "L-BFGS", "gradient": "Gradient descent, as in the paper"}
    return popover(
        "Settings",
        select("View", Id.DIMENSIONS, views, str(settings.dimensions), in_popover=True),
        select("Divergence", Id.DIVERGENCE, divergences, settings.divergence, in_popover=True),
        select(
            "Pairs that count most", Id.WEIGHTING, weightings, settings.weighting, in_popover=True
        ),
        select("Optimiser", Id.OPTIMIZER, optimizers, settings.optimizer, in_popover=True),
        box(
            "row even",
            dmc.NumberInput(
                label="Gradient step", id=Id.STEP_SIZE, value=settings.step_size, min=0
            ),
            dmc.NumberInput(
                label="Seed", id=Id.SEED, value=settings.seed, min=0, allowDecimal=False
            ),
        ),
        file_button("Apply a projection matrix instead", identifier, "projection"),
    )
