"""The long work, other than a fit, that `tasks.begin` can start. It runs without the database."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from plotly.io.json import to_json_plotly  # type: ignore[import-untyped]

from ipca_core.engine.progress import Progress, Step, silent
from ipca_core.errors import InputError
from ipca_core.study.documents.study import Case, Study
from ipca_core.study.exports.events import write_projected
from ipca_core.study.exports.menu import EXPORTS
from ipca_core.study.exports.tracking import heard_by
from ipca_core.study.findings.result import Result
from ipca_core.study.reference.cases import Placement, place_case, tubes_of
from ipca_core.study.reference.freezing import freeze
from ipca_core.study.reference.model import Model, stored_model
from ipca_core.study.storage.atomic import move, scratch
from ipca_core.study.storage.folders import StudyFolder
from ipca_core.study.storage.tasks import Task
from layouts.addresses import Address
from layouts.case import case_body
from layouts.parts import Node

CASE_EXPORTS = ("case-report.pdf", "case.fcs")


@dataclass(frozen=True)
class Order:
    """`arguments` are the query of the page or the download, and whatever its starter added."""

    study: Study
    folder: StudyFolder
    arguments: dict[str, str]
    progress: Progress = silent

    @property
    def address(self) -> Address:
        return Address(self.folder.path.name, "case", self.arguments)

    @property
    def result(self) -> Result:
        run = self.folder.run(self.arguments["run"])
        return Result(self.study, run, self.address.number("tube", len(run.request.tubes)) or 0)

    @property
    def model(self) -> Model:
        return stored_model(self.folder.model(self.arguments["model"]))

    @property
    def case(self) -> Case:
        return self.study.case(self.arguments["case"])

    def placement(self) -> Placement:
        cases = tubes_of(self.study, self.case)
        return place_case(self.model, self.study, cases, self.folder.files, self.progress)


Work = Callable[[Order, Path], None]


def freeze_model(order: Order, path: Path) -> None:
    freeze(order.result, order.arguments["title"], order.progress).save(path)


def export_result(order: Order, path: Path) -> None:
    EXPORTS[order.arguments["name"]].write(path, order.result, order.folder)


def export_case(order: Order, path: Path) -> None:
    from ipca_core.study.exports.case_report import write_case_report  # Slow to load.

    placement, files = order.placement(), order.folder.files
    if order.arguments["name"] == "case-report.pdf":
        write_case_report(path, placement, files)
    else:
        tube = next((t for t in placement.tubes if t.case == order.case), placement.tubes[0])
        write_projected(path, files, tube.case.sample, tube.recipe, tube.scene)


def drawn_case(order: Order) -> Node:
    placement: Placement | InputError
    try:
        placement = order.placement()
    except InputError as error:
        placement = error
    return case_body(order.address, order.model, order.case, placement, order.folder.files)


def draw_case(order: Order, path: Path) -> None:
    path.write_bytes(to_json_plotly(drawn_case(order)).encode())


WORKS = {work.__name__: work for work in (freeze_model, export_result, export_case, draw_case)}


def carry_out(task: Task, folder: StudyFolder, progress: Progress) -> None:
    request = task.request
    work = WORKS[request.work]
    with scratch(task.path) as path, heard_by(progress):
        work(Order(request.study, folder, request.arguments, progress), path)
        progress(Step("Saving", 1))
        move(path, task.model_path if work is freeze_model else task.output_path)
