"""The New case page: a file placed on a frozen model."""

from collections.abc import Mapping

import dash_mantine_components as dmc
from dash import html

from ipca_core.errors import InputError, counted, listing
from ipca_core.study.charts import case as charts
from ipca_core.study.charts.catalogue import bare
from ipca_core.study.documents.study import Case, Study
from ipca_core.study.reference.case_tubes import TubePlacement, case_recipe, gate_lines, tube_for
from ipca_core.study.reference.cases import Placement
from ipca_core.study.reference.model import Model
from ipca_core.study.storage.files import FileStore
from layouts.addresses import Address
from layouts.gates import gate_editor
from layouts.ids import Id, Pick
from layouts.parts import (
    Node,
    box,
    button,
    card,
    chart_card,
    download,
    drop_zone,
    empty_state,
    file_button,
    hint,
    link,
    notice,
    pick_button,
    popover,
    select,
)

MOST_LABELS = 5


def no_model_page(address: Address, study: Study, fit: str) -> Node:
    """`fit` is the title of the fit that can be frozen, or ""."""
    text = "A model is a fit that never changes again, so every new case is seen on the same axes."
    if not fit:
        cohort = link("Go to Cohort", address.to("cohort"), "button primary")
        return empty_state(
            "Fit a cohort first, or open a model", text, cohort, _open_model(address)
        )
    return empty_state(
        "Freeze the fit as a model", text, *_freezing(study, fit), _open_model(address)
    )


def case_page(
    address: Address,
    study: Study,
    models: Mapping[str, str],
    model: Model,
    fit: str,
    body: Node,
) -> Node:
    cases = {case.sample.id: study.name_of(case.sample, "Case") for case in reversed(study.cases)}
    manifest, identifier = model.manifest, address.query["model"]
    markers = list(dict.fromkeys(m for tube in model.tubes for m in tube.recipe.markers))
    options = popover(
        "Model",
        hint(
            f"{counted(len(manifest.patients), 'reference case')} on"
            f" {listing(markers, 10)}. Identity: {model.identity}."
        ),
        download("Download this model", f"/export/{address.study}/model/{identifier}"),
        _open_model(address),
        *(_freezing(study, fit) if fit else ()),
        pick_button("Delete this model", Pick.DELETE_MODEL, kind="button quiet"),
    )
    toolbar = box(
        "toolbar",
        select("Model", Id.MODEL, models, identifier, w=280),
        select("Case", Id.CASE, cases, address.query.get("case"), w=220, searchable=True)
        if cases
        else None,
        _zone(address, "Drop another case", "") if cases else None,
        box("spacer"),
        options,
    )
    invitation = [
        html.H1("Place a new case"),
        html.P(f"Drop one file or several. They need {listing(markers, 12)}."),
    ]
    return box("stack", toolbar, body if cases else _zone(address, invitation, "large"))


def case_body(
    address: Address, model: Model, case: Case, placement: Placement | InputError, files: FileStore
) -> Node:
    remove = pick_button("Remove", Pick.DELETE_CASE, kind="button quiet")
    if isinstance(placement, InputError):
        refusal = notice(str(placement), remove, kind="error")
        return box("stack", refusal, _gates(address, model, case, None, files))
    tube = next((tube for tube in placement.tubes if tube.case == case), placement.tubes[0])
    base = f"/export/{address.study}/case/{address.query['model']}/{case.sample.id}"
    verdict = box(
        "toolbar verdict" + " atypical" * placement.atypical,
        html.H1(placement.verdict, className="headline"),
        box("spacer"),
        remove,
        download("FCS with the axes", f"{base}/case.fcs"),
        download("Report (PDF)", f"{base}/case-report.pdf", "button primary"),
    )
    overlays = [chart_card(chart) for chart in charts.label_overlays(placement, tube, MOST_LABELS)]
    nearest = [chart_card(bare(chart)) for chart in charts.nearest_overlays(placement, tube)]
    return box(
        "stack",
        verdict,
        notice(" ".join(placement.warnings)) if placement.warnings else None,
        box("case-row", *overlays, chart_card(charts.case_map(placement))),
        hint(charts.overlays_caption(placement, tube, MOST_LABELS)),
        box("case-row small", *nearest),
        _gates(address, model, case, tube if tube.case == case else None, files),
    )


def _gates(
    address: Address, model: Model, case: Case, placement: TubePlacement | None, files: FileStore
) -> Node:
    try:
        recipe, sample = case_recipe(model, tube_for(model, case, files), case), case.sample
    except InputError:  # The case lacks a marker, and the page says so already.
        return None
    if not recipe.gates:
        return None
    index = address.number("gate", len(recipe.gates)) or 0
    lines = (
        gate_lines(recipe, placement.counts)[1:] if placement else [g.name for g in recipe.gates]
    )
    steps = [
        link(line, address.with_query(gate=at), "step" + " chosen" * (at == index))
        for at, line in enumerate(lines)
    ]
    title, restore = (
        f"{recipe.gates[index].name}: this case",
        button("Use the model's gate", Id.GATE_RESTORE),
    )
    try:
        editor = gate_editor(title, files, [sample], recipe, index, sample.fingerprint, restore)
    except InputError:  # The case lacks a channel, and the page says so already.
        return None
    return box(
        "case-gates",
        card("Gates", box("stack", *steps), hint("Adjusting one leaves the model as it is.")),
        editor,
    )


def _zone(address: Address, text: Node, look: str) -> Node:
    chooser = file_button("Choose a case", address.study, "case")
    return drop_zone(text, address.study, chooser, kind="case", look=look)


def _open_model(address: Address) -> Node:
    return file_button("Open a model file", address.study, "model")


def _freezing(study: Study, fit: str) -> list[Node]:
    name = "Reference" if study.neutral_names else study.name
    field = dmc.TextInput(
        label="Name of the new model",
        description=f"From {fit}",
        id=Id.MODEL_NAME,
        value=name,
        w=280,
    )
    return [field, button("Freeze the fit", Id.FREEZE, "primary")]
