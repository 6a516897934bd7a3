"""The download routes. A file is made on request, and removed once it has been sent."""

import re
from codecs import BOM_UTF8
from collections.abc import Callable
from contextlib import ExitStack
from itertools import chain
from pathlib import Path

from flask import Flask, Response, request

from callbacks.context import open_study, workspace
from ipca_core.study.exports.events import write_projected
from ipca_core.study.exports.menu import EXPORTS
from ipca_core.study.findings.result import Result
from ipca_core.study.library.workspace import OpenStudy, Tab
from ipca_core.study.reference.cases import place_case, tubes_of
from ipca_core.study.reference.model import stored_model
from ipca_core.study.storage.atomic import disk_errors, scratch
from ipca_core.study.storage.folders import NotFoundError
from layouts.addresses import Address

CHUNK_BYTES = 2**20


def register(server: Flask) -> None:
    server.add_url_rule("/export/<study>/run/<run>/<name>", view_func=export_result)
    server.add_url_rule("/export/<study>/recipe", view_func=export_recipe)
    server.add_url_rule("/export/<study>/model/<model>", view_func=export_model)
    server.add_url_rule("/export/<study>/case/<model>/<case>/<name>", view_func=export_case)


def export_result(study: str, run: str, name: str) -> Response:
    opened = _as_shown(study)
    if name not in EXPORTS:
        raise NotFoundError("export")
    fit = opened.folder.run(run)
    tube = Address(query=request.args.to_dict()).number("tube", len(fit.request.tubes))
    result = Result(opened.study, fit, tube or 0)
    return _send(opened, name, lambda path: EXPORTS[name].write(path, result, opened.folder))


def export_recipe(study: str) -> Response:
    opened = _as_shown(study)
    text = opened.study.tube.recipe.dumps(indent=1)
    return _send(opened, "recipe.json", lambda path: path.write_bytes(text.encode()))


def export_model(study: str, model: str) -> Response:
    opened = _as_shown(study)
    frozen = stored_model(opened.folder.model(model))
    shown = frozen.with_neutral_names() if opened.study.neutral_names else frozen
    return _send(opened, "model.ipca", shown.save)


def export_case(study: str, model: str, case: str, name: str) -> Response:
    from ipca_core.study.exports.case_report import write_case_report  # Slow to load.

    opened = _as_shown(study)
    frozen, files = stored_model(opened.folder.model(model)), opened.folder.files
    own = opened.study.case(case)
    placement = place_case(frozen, opened.study, tubes_of(opened.study, own), files)
    tube = next((tube for tube in placement.tubes if tube.case == own), placement.tubes[0])
    writers: dict[str, Callable[[Path], None]] = {
        "case-report.pdf": lambda path: write_case_report(path, placement, files),
        "case.fcs": lambda path: write_projected(
            path, files, tube.case.sample, tube.recipe, tube.scene
        ),
    }
    if name not in writers:
        raise NotFoundError("export")
    return _send(opened, name, writers[name])


def _as_shown(study: str) -> OpenStudy:
    """A page says which revision it shows, and gets no export of another."""
    opened = open_study(study)
    if tab := re.fullmatch(r"id=(\w+)&revision=(\d{1,12})", request.headers.get("IPCA-Tab", "")):
        opened.require_shown_in(Tab(tab[1], int(tab[2])))
    return opened


def _send(opened: OpenStudy, name: str, write: Callable[[Path], object]) -> Response:
    """`name` is always one of our own, never a user's text."""
    with disk_errors(name), ExitStack() as cleanup:
        path = cleanup.enter_context(scratch(workspace().scratch_folder))
        write(path)
        opened.record("exported", name)
        file = cleanup.enter_context(path.open("rb"))
        # Without the mark, Excel reads a CSV in the computer's own code page.
        mark = BOM_UTF8 * name.endswith(".csv")
        headers = {
            "Content-Disposition": f'attachment; filename="{name}"',
            "Content-Length": str(len(mark) + path.stat().st_size),
        }
        chunks = chain([mark], iter(lambda: file.read(CHUNK_BYTES), b""))
        response = Response(chunks, headers=headers, mimetype="application/octet-stream")
        response.call_on_close(cleanup.pop_all().close)
    return response
