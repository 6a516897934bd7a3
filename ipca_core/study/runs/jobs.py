"""A run as a background job: its place in the queue, its heartbeat, and how it ends."""

import logging
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ipca_core.engine.progress import Step
from ipca_core.errors import InputError
from ipca_core.limits import setting
from ipca_core.study.storage.atomic import disk_errors, remove
from ipca_core.study.storage.folders import StudyFolder, is_identifier, new_identifier
from ipca_core.study.storage.job import Status
from ipca_core.study.storage.runs import Run

BEAT_SECONDS = 0.25

_admitting = threading.Lock()
_log = logging.getLogger(__name__)


class CancelledError(Exception):
    """Unwinds the work of a run that was cancelled or deleted."""


@dataclass(frozen=True)
class Queue:
    """One empty file for each job, written by the web server. Their names sort by age."""

    data_folder: Path

    def admit(self, study: str, run: Run, *, brokered: bool) -> bool:
        """Enter a run that has not been started yet. False if it has."""
        with _admitting:
            if run.status().state != "new":
                return False
            for marker, queued in self._entries():
                if not queued.status().is_active:
                    marker.unlink(missing_ok=True)
            run.report(Status(state="waiting", heartbeat=None if brokered else time.time()))
            (self.data_folder / "queue" / f"{new_identifier()}.{study}.{run.id}").touch()
            return True

    def ahead_of(self, run: Run) -> list[Status]:
        statuses = []
        for _, queued in self._entries():
            if queued.id == run.id:
                break
            statuses.append(queued.status())
        return [status for status in statuses if status.is_active]

    def _entries(self) -> list[tuple[Path, Run]]:
        markers = sorted((self.data_folder / "queue").glob("*.*.*"))
        parts = (marker.name.split(".") for marker in markers)
        runs = [Run(self.data_folder / "studies" / p[1] / "runs" / p[2]) for p in parts]
        return list(zip(markers, runs, strict=True))


def most_jobs() -> int:
    return setting("IPCA_MAX_JOBS", 2)


def work(data_folder: Path, study: str, run_id: str, *, brokered: bool) -> None:
    """Carry out an admitted run. A broker's workers are their own limit; others wait their turn."""
    if not is_identifier(study):
        return
    folder = StudyFolder(data_folder / "studies" / study)
    try:
        run = folder.run(run_id)
    except InputError:  # Deleted while it waited.
        return
    if run.status().state in ("running", "done", "cancelled"):
        return
    with _Heart(run) as heart:
        while not brokered and len(Queue(data_folder).ahead_of(run)) >= most_jobs():
            heart.check()
            time.sleep(BEAT_SECONDS)
        heart.hear(Step("Starting", 0))
        from ipca_core.study.runs.fitting import (
            carry_out,  # Slow to load, so the heart starts first.
        )

        with disk_errors("The result"):
            carry_out(run, folder.files, heart.hear)


class _Heart:
    """Writes the run's status several times a second, and its end when the block is left."""

    def __init__(self, run: Run) -> None:
        self._run, self._status = run, Status(state="waiting")
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)

    def __enter__(self) -> "_Heart":
        self._thread.start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        self._stopped.set()
        self._thread.join()
        if error and not self._run.has_result:
            remove(self._run.path / "cells")
        if error is None or self._run.is_cancelled():
            return True
        if isinstance(error, InputError):
            message = str(error)
        elif isinstance(error, MemoryError):
            message = "The machine ran out of memory. Close other programs, or fit fewer patients."
        else:
            _log.error("A fit failed", exc_info=error)
            message = f"The fit failed unexpectedly ({type(error).__name__}). The log has details."
        with suppress(OSError):
            self._run.report(Status(state="failed", message=message))
        return isinstance(error, Exception)

    def check(self) -> None:
        if self._run.is_cancelled():
            raise CancelledError

    def hear(self, step: Step) -> None:
        self.check()
        curve = tuple(step.curve) or self._status.curve
        self._status = Status(
            state="running", stage=step.stage, fraction=step.fraction, curve=curve
        )

    def _beat(self) -> None:
        while True:
            with suppress(OSError):  # The work itself reports a full disk or a deleted folder.
                self._run.report(self._status.changed(heartbeat=time.time()))
            if self._stopped.wait(BEAT_SECONDS):
                return
