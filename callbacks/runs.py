"""Starting, watching, cancelling and choosing runs."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

from dash import set_props

from callbacks.context import Here, go_to, refresh, workspace
from callbacks.managers import manager
from callbacks.wiring import Wiring
from ipca_core.errors import counted, listing
from ipca_core.study.charts.overview import objective_chart
from ipca_core.study.cohort import edits
from ipca_core.study.documents.study import Study
from ipca_core.study.library.transfers import discard_unused
from ipca_core.study.runs.planning import guided_by, plan_again, plan_fit
from ipca_core.study.storage.runs import FitSettings, Run, RunRequest
from layouts.figures import figure
from layouts.ids import Id, Pick
from layouts.parts import delete_question

_SETTINGS = Id.DIMENSIONS, Id.DIVERGENCE, Id.WEIGHTING, Id.OPTIMIZER, Id.STEP_SIZE, Id.SEED


def register(wiring: Wiring) -> None:
    wiring.click(Id.FIT, fit, *_SETTINGS)
    wiring.click(Id.REFIT, refit, Id.REFIT_LABELS, Id.REFIT_TUBES, Id.REFIT_WITHIN)
    wiring.click(Id.GUIDE, guide, Id.GUIDE_LABELS)
    wiring.click(Id.RETRY, lambda here: _launch(here, here.run.request))
    wiring.click(Id.CANCEL, cancel)
    wiring.event((Id.POLL, "n_intervals"), poll)
    wiring.event((Id.WATCH, "n_intervals"), watch_for_return)
    wiring.event(Id.RUN, choose_run)
    wiring.event(Id.RESULT_TUBE, lambda here, tube: go_to(here.address.with_query(tube=tube)))
    wiring.picks(
        {
            Pick.REFIT: lambda here, _: fit_again(here),
            Pick.PLAIN_VIEW: lambda here, _: fit_again(here, guided=()),
            Pick.GUIDED_VIEW: lambda here, _: guide(here),
            Pick.WITHIN: lambda here, column: fit_again(here, within=column),
            Pick.LEAVE_OUT: leave_out,
            Pick.DELETE_RUN: delete_run,
        }
    )


def latest_settings(here: Here) -> FitSettings:
    """Those that the Cohort page shows. A fit from there always gives the plain view."""
    runs = here.opened.folder.runs()
    latest = runs[-1].request.settings if runs else FitSettings()
    return latest.changed(projection=None, guided=(), within="")


def fit(here: Here, *values: object) -> None:
    """The Gates page has no settings of its own, and takes those of the latest fit."""
    names = ("dimensions", "divergence", "weighting", "optimizer", "step_size", "seed")
    given = {name: value for name, value in zip(names, values, strict=True) if value is not None}
    start_fit(here, latest_settings(here).changed(**given))


def start_fit(here: Here, settings: FitSettings) -> None:
    _launch(here, plan_fit(here.study, here.files, settings))


def refit(here: Here, labels: list[str], tubes: list[str] | None, within: str | None) -> None:
    request = here.run.request
    guided = (
        ()
        if labels and len(set(labels) & set(request.settings.guided)) < 2
        else request.settings.guided
    )
    changes = {"within": within or "", "guided": guided}
    _launch(here, plan_again(here.study, here.files, request, labels, tubes or (), **changes))


def fit_again(here: Here, **changes: Any) -> None:
    """Show the fit that differs from this one only by `changes`, and make it if there is none."""
    request = plan_again(here.study, here.files, here.run.request, **changes)
    for run in reversed(here.opened.folder.runs()):
        if run.request == request and run.has_result:
            go_to(here.address.with_query(run=run.id, evidence=None))
            return
    _launch(here, request)


def guide(here: Here, labels: Sequence[str] | None = None) -> None:
    fit_again(here, guided=guided_by(here.result.whole.visits, FitSettings(), labels or ()).guided)


def leave_out(here: Here, identifiers: str) -> None:
    samples = [here.study.sample(identifier) for identifier in identifiers.split()]

    def without(study: Study) -> Study:
        return reduce(lambda own, s: edits.set_included(own, s.id, False), samples, study)

    here.edit(without, "left out", listing(dict.fromkeys(sample.alias for sample in samples)))
    fit_again(here)


def send_ticket(here: Here, run: Run) -> None:
    """The browser hands this to the background callback."""
    set_props(Id.TICKET, {"data": {"study": here.opened.id, "run": run.id, "tab": here.tab.id}})


def poll(here: Here, _: int) -> None:
    status, is_first_part = here.run.status(), not here.address.query.get("evidence")
    if not status.is_active or (is_first_part and here.run.has_result):
        set_props(Id.POLL, {"disabled": True})
        refresh()
        return
    set_props(Id.JOB_STAGE, {"children": manager().stage_of(here.run, status)})
    set_props(Id.JOB_PROGRESS, {"value": 100 * status.fraction})
    if is_first_part and status.curve:
        set_props(Id.JOB_CURVE, {"figure": figure(objective_chart(status.curve))})


def watch_for_return(here: Here, _: int) -> None:
    if here.run.status().state != "failed":
        refresh()


def cancel(here: Here) -> None:
    here.run.cancel()
    here.opened.record("cancelled a fit")
    refresh()


def choose_run(here: Here, identifier: str) -> None:
    if identifier != here.run.id:
        go_to(here.address.with_query(run=identifier, evidence=None))


def delete_run(here: Here, confirmed: str) -> None:
    if not confirmed:
        set_props(Id.CONFIRMATION, {"children": delete_question("fit", Pick.DELETE_RUN)})
        return
    samples = here.run.request.samples
    workspace().discard(here.run.path)
    discard_unused(here.opened, samples)
    here.opened.record("deleted a fit")
    go_to(here.address.with_query(run=None).to("results"))
    refresh()


def _launch(here: Here, request: RunRequest) -> None:
    run = here.opened.folder.new_run(request)
    tubes = listing(tube.title for tube in request.tubes)
    here.opened.record("started a fit", f"{tubes}, {counted(len(request.visits), 'patient')}")
    send_ticket(here, run)
    go_to(here.address.to("results").with_query(run=run.id))
