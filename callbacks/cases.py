"""Freezing models, and placing new cases on them."""

import json
from dataclasses import replace

from dash import set_props

from callbacks import tasks, works
from callbacks.context import Here, go_to, refresh
from callbacks.wiring import Wiring
from ipca_core.cytometry.preparing.gates import Corners
from ipca_core.cytometry.preparing.recipe import Recipe
from ipca_core.study.cohort import edits
from ipca_core.study.documents.study import Case
from ipca_core.study.library.transfers import discard_unused
from ipca_core.study.reference.case_tubes import case_recipe, tube_for, with_adjusted_gate
from ipca_core.study.reference.cases import tubes_of
from ipca_core.study.reference.model import Model, model_title, stored_model
from ipca_core.study.storage.atomic import remove
from layouts import case as layout
from layouts.ids import Id, Pick
from layouts.parts import Node, delete_question, task_card
from layouts.run import run_title


def register(wiring: Wiring) -> None:
    wiring.click(Id.FREEZE, freeze_run, Id.MODEL_NAME)
    wiring.event(
        Id.MODEL, lambda here, model: go_to(here.address.with_query(model=model, gate=None))
    )
    wiring.event(Id.CASE, lambda here, case: go_to(here.address.with_query(case=case)))
    wiring.picks({Pick.DELETE_CASE: delete_case, Pick.DELETE_MODEL: delete_model})


def draw_case_page(here: Here) -> tuple[Here, Node, bool]:
    """The page, with its completed address, and whether it shows simulated data."""
    study, query = here.study, here.address.query
    for task in here.opened.folder.tasks():
        if task.id == query.get("model") and not task.is_done():
            back = here.address.with_query(model=None)
            return here, task_card("Freezing the fit", back, task.id), study.is_simulated
    models = {path.name: model_title(path) for path in reversed(here.opened.folder.models())}
    fit = ""
    if "run" in query and here.run.has_result:
        fit = run_title(here.opened.folder.runs().index(here.run) + 1, here.run)
    if not models:
        return here, layout.no_model_page(here.address, study, fit), study.is_simulated
    cases = [case.sample.id for case in reversed(study.cases)]
    address = here.address.with_query(
        model=query["model"] if query.get("model") in models else next(iter(models)),
        case=query["case"] if query.get("case") in cases else next(iter(cases), None),
    )
    here, body = replace(here, address=address), None
    model = _model(here)
    if cases:
        body = _body(here)
    is_simulated = model.manifest.simulated or (bool(cases) and _case(here).sample.is_simulated)
    return here, layout.case_page(address, study, models, model, fit, body), is_simulated


def freeze_run(here: Here, text: str) -> None:
    arguments = {"run": here.result.run.id, "title": edits.typed(text) or "Reference"}
    in_worker = tasks.is_large(here.opened, here.run.request.samples)
    task, is_new = tasks.begin(here.opened, works.freeze_model, arguments, in_worker=in_worker)
    if is_new:
        here.opened.record("started to freeze a model", arguments["title"])
    tasks.wait_for(task)
    go_to(here.address.with_query(model=task.id, gate=None))


def shown_recipe(here: Here) -> tuple[Recipe, str]:
    model, case = _model(here), _case(here)
    return case_recipe(model, tube_for(model, case, here.files), case), case.sample.fingerprint


def adjust_gate(here: Here, index: int, corners: Corners | None) -> None:
    adjusted = with_adjusted_gate(_model(here), _case(here), index, corners)
    cases = [adjusted if case.sample == adjusted.sample else case for case in here.study.cases]
    here.edit(
        lambda study: study.changed(cases=cases), "adjusted a case's gate", adjusted.sample.alias
    )


def delete_case(here: Here, confirmed: str) -> None:
    if not confirmed:
        set_props(Id.CONFIRMATION, {"children": delete_question("case", Pick.DELETE_CASE)})
        return
    gone = _case(here)
    others = [case for case in here.study.cases if case != gone]
    here.edit(lambda study: study.changed(cases=others), "deleted a case", gone.sample.alias)
    discard_unused(here.opened, [gone.sample])
    refresh()


def delete_model(here: Here, confirmed: str) -> None:
    if not confirmed:
        set_props(Id.CONFIRMATION, {"children": delete_question("model", Pick.DELETE_MODEL)})
        return
    path = here.opened.folder.model(here.address.query.get("model", ""))
    here.opened.record("deleted a model", model_title(path))
    remove(path)
    refresh()


def _model(here: Here) -> Model:
    return stored_model(here.opened.folder.model(here.address.query.get("model", "")))


def _case(here: Here) -> Case:
    return here.study.case(here.address.query.get("case"))


def _body(here: Here) -> Node:
    """A very large case is placed and drawn by a worker, while the page shows its progress."""
    query, own = here.address.query, tubes_of(here.study, _case(here))
    if not tasks.is_large(here.opened, [case.sample for case in own]):
        return works.drawn_case(works.Order(here.study, here.opened.folder, query))
    task, _ = tasks.begin(here.opened, works.draw_case, query, in_worker=True)
    if task.is_done():
        return json.loads(task.output_path.read_bytes())
    return task_card("Placing the case", here.address.to("results"), task.id)
