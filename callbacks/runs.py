"""Starting, watching, cancelling and choosing runs."""

from dash import set_props

from callbacks.context import Here, deployment, go_to, refresh, workspace
from callbacks.managers import workers_alive
from callbacks.wiring import Wiring
from ipca_core.errors import counted
from ipca_core.study.charts.overview import objective_chart
from ipca_core.study.cohort.matching import closest_tube
from ipca_core.study.library.transfers import discard_unused
from ipca_core.study.runs.jobs import Queue, most_jobs
from ipca_core.study.runs.planning import plan_fit
from ipca_core.study.storage.atomic import remove
from ipca_core.study.storage.job import Status
from ipca_core.study.storage.runs import FitSettings, Run, RunRequest
from layouts.figures import figure
from layouts.ids import Id, Pick
from layouts.parts import delete_question

_SETTINGS = Id.DIMENSIONS, Id.DIVERGENCE, Id.OPTIMIZER, Id.STEP_SIZE, Id.SEED


def register(wiring: Wiring) -> None:
    wiring.click(Id.FIT, fit, *_SETTINGS)
    wiring.click(Id.REFIT, refit, Id.REFIT_LABELS)
    wiring.click(Id.RETRY, lambda here: _launch(here, here.run.request))
    wiring.click(Id.CANCEL, cancel)
    wiring.event((Id.POLL, "n_intervals"), poll)
    wiring.event((Id.WATCH, "n_intervals"), watch_for_return)
    wiring.event(Id.RUN, choose_run)
    wiring.picks(
        {
            Pick.REFIT: lambda here, _: refit(here, list(here.run.request.labels)),
            Pick.DELETE_RUN: delete_run,
        }
    )


def latest_settings(here: Here) -> FitSettings:
    runs = here.opened.folder.runs()
    return runs[-1].request.settings.changed(projection=None) if runs else FitSettings()


def fit(here: Here, *values: object) -> None:
    """The Gates page has no settings of its own, and takes those of the latest fit."""
    names = ("dimensions", "divergence", "optimizer", "step_size", "seed")
    given = {name: value for name, value in zip(names, values, strict=True) if value is not None}
    start_fit(here, latest_settings(here).changed(**given))


def start_fit(here: Here, settings: FitSettings) -> None:
    _launch(here, plan_fit(here.study, here.files, settings))


def refit(here: Here, labels: list[str]) -> None:
    study, request = here.study, here.run.request
    tube = closest_tube(study.tubes, [sample.id for sample in request.samples]) or study.tube
    study = study.changed(active_tube=study.tubes.index(tube))
    _launch(here, plan_fit(study, here.files, request.settings.changed(projection=None), labels))


def send_ticket(here: Here, run: Run) -> None:
    """The browser hands this to the background callback."""
    set_props(Id.TICKET, {"data": {"study": here.opened.id, "run": run.id, "tab": here.tab.id}})


def poll(here: Here, _: int) -> None:
    status, is_first_part = here.run.status(), not here.address.query.get("evidence")
    if not status.is_active or (is_first_part and here.run.result_path.exists()):
        set_props(Id.POLL, {"disabled": True})
        refresh()
        return
    set_props(Id.JOB_STAGE, {"children": _stage(here.run, status)})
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
    remove(here.run.path.rename(workspace().scratch_folder / here.run.id))
    discard_unused(here.opened, samples)
    here.opened.record("deleted a fit")
    go_to(here.address.with_query(run=None).to("results"))
    refresh()


def _launch(here: Here, request: RunRequest) -> None:
    run = here.opened.folder.new_run(request)
    here.opened.record(
        "started a fit", f"{request.tube}, {counted(len(request.samples), 'patient')}"
    )
    send_ticket(here, run)
    go_to(here.address.to("results").with_query(run=run.id))


def _stage(run: Run, status: Status) -> str:
    if status.state == "running":
        return status.stage
    if deployment().broker and not workers_alive():
        return "No worker is running. The fit will start when one does: ask the administrator."
    ahead = Queue(workspace().path).ahead_of(run)
    if status.state == "new" or len(ahead) < (1 if deployment().broker else most_jobs()):
        return "Starting"
    place = 1 + sum(status.state != "running" for status in ahead)
    return f"Waiting for other fits: number {place} in the queue"
