"""Freezing models, and placing new cases on them."""

from dataclasses import replace

from dash import set_props

from callbacks import tasks, works
from callbacks.context import Here, go_to, refresh
from callbacks.wiring import Wiring
from ipca_core.cytometry.preparing.gates import Corners
from ipca_core.cytometry.preparing.recipe import Recipe
from ipca_core.study.cohort import edits
from ipca_core.study.library.transfers import discard_unused
from ipca_core.study.reference.case_tubes import with_adjusted_gate
from ipca_core.study.reference.cases import case_groups
from ipca_core.study.reference.model import model_title
from ipca_core.study.reference.summaries import forget_summaries
from ipca_core.study.storage.atomic import remove
from layouts.case import answer, page
from layouts.case.gates import edited_tube
from layouts.case.page import ALL_CASES
from layouts.case.table import cases_card
from layouts.ids import Id, Pick
from layouts.parts import Node, delete_question, task_card
from layouts.populations import Shown
from layouts.run import run_title


def register(wiring: Wiring) -> None:
    wiring.click(Id.FREEZE, freeze_run, Id.MODEL_NAME)
    wiring.event(
        Id.MODEL, lambda here, model: go_to(here.address.with_query(model=model, gate=None))
    )
    wiring.event(Id.CASE, lambda here, case: go_to(here.address.with_query(case=case)))
    wiring.view([(Id.CASE_VIEWS, "children")], draw_views, Id.CASE_TUBE, (Id.AS_DOTS, "checked"))
    wiring.picks({Pick.DELETE_CASE: delete_case, Pick.DELETE_MODEL: delete_model})


def draw_case_page(here: Here) -> tuple[Here, Node, bool]:
    """The page, with its completed address, and whether it shows simulated data."""
    study, query = here.study, here.address.query
    for task in here.opened.folder.tasks():
        if task.id == query.get("model") and not task.is_done():
            back = here.address.with_query(model=None)
            return here, task_card("Freezing the fit", back, task.id), study.is_simulated
    models = {path.name: model_title(path) for path in reversed(here.opened.folder.models())}
    freezing = []
    if "run" in query and here.run.has_result:
        fit = run_title(here.opened.folder.runs().index(here.run) + 1, here.run)
        freezing = page.freezing_fields(here.result, fit)
    if not models:
        return here, page.no_model_page(here.address, freezing), study.is_simulated
    here = _completed(here, list(models))
    order = _order(here)
    shown = [case.sample for one in order.cases for case in one.tubes] if study.cases else []
    is_simulated = order.model.manifest.simulated or any(s.is_simulated for s in shown)
    body = _body(here) if shown else None
    return (
        here,
        page.case_page(here.address, study, models, order.model, freezing, body),
        is_simulated,
    )


def draw_views(here: Here, sample: str, as_dots: bool) -> list[Node]:
    return answer.case_views(_order(here).case.placement(), sample, as_dots)


def shown_tube(here: Here, sample: str) -> Shown | str:
    placement = _order(here).case.placement()
    tube = placement.tube_of(sample)
    found = tube.unlike
    return found if isinstance(found, str) else answer.shown_tube(placement, tube, found)


def freeze_run(here: Here, text: str) -> None:
    arguments = {"run": here.result.run.id, "title": edits.typed(text) or "Reference"}
    in_worker = tasks.is_large(here.opened, here.run.request.samples)
    task, is_new = tasks.begin(here.opened, works.freeze_model, arguments, in_worker=in_worker)
    if is_new:
        here.opened.record("started to freeze a model", arguments["title"])
    tasks.wait_for(task)
    go_to(here.address.with_query(model=task.id, gate=None))


def shown_recipe(here: Here) -> tuple[Recipe, str]:
    case, recipe = edited_tube(here.address, _order(here).case)
    return recipe, case.sample.fingerprint


def adjust_gate(here: Here, index: int, corners: Corners | None) -> None:
    shown = _order(here).case
    adjusted = with_adjusted_gate(shown.model, edited_tube(here.address, shown)[0], index, corners)
    cases = [adjusted if case.sample == adjusted.sample else case for case in here.study.cases]
    here.edit(
        lambda study: study.changed(cases=cases), "adjusted a case's gate", adjusted.sample.alias
    )


def delete_case(here: Here, confirmed: str) -> None:
    if not confirmed:
        set_props(Id.CONFIRMATION, {"children": delete_question("case", Pick.DELETE_CASE)})
        return
    gone = _order(here).case
    others = [case for case in here.study.cases if case not in gone.tubes]
    alias = gone.tubes[0].sample.alias
    here.edit(lambda study: study.changed(cases=others), "deleted a case", alias)
    forget_summaries(here.opened.folder)
    discard_unused(here.opened, [case.sample for case in gone.tubes])
    refresh()


def delete_model(here: Here, confirmed: str) -> None:
    if not confirmed:
        set_props(Id.CONFIRMATION, {"children": delete_question("model", Pick.DELETE_MODEL)})
        return
    path = here.opened.folder.model(here.address.query.get("model", ""))
    here.opened.record("deleted a model", model_title(path))
    remove(path)
    forget_summaries(here.opened.folder)
    refresh()


def _order(here: Here) -> works.Order:
    return works.Order(here.study, here.opened.folder, here.address.query)


def _completed(here: Here, models: list[str]) -> Here:
    """Name the latest model and case. After an upload of several cases, go to their table."""
    query, is_batch = here.address.query, len(case_groups(here.study)) > 1
    cases = [*(case.sample.id for case in reversed(here.study.cases)), *[ALL_CASES] * is_batch]
    address = here.address.with_query(
        model=query["model"] if query.get("model") in models else models[0],
        case=query["case"] if query.get("case") in cases else next(iter(cases), None),
        arrived=None,
    )
    table = replace(here, address=address.with_query(case=ALL_CASES))
    if "arrived" in query and sum(not case.is_kept for case in _order(table).cases) > 1:
        go_to(table.address)
        return table
    return replace(here, address=address)


def _body(here: Here) -> Node:
    """Several cases, or a very large one, are placed while the page shows the progress."""
    query, cases = here.address.query, _order(here).cases
    waiting = [case for case in cases if not case.is_kept]
    is_large = tasks.is_large(here.opened, [own.sample for case in waiting for own in case.tubes])
    if is_large or len(waiting) > 1:
        asked = {key: query[key] for key in ("model", "case")}
        task, _ = tasks.begin(here.opened, works.place_cases, asked, in_worker=is_large)
        if not task.is_done():
            title = "Placing the case" + "s" * (len(cases) > 1)
            return task_card(title, here.address.to("results"), task.id)
    if query["case"] == ALL_CASES:
        return cases_card(here.address, cases)
    return answer.case_body(here.address, cases[0])
