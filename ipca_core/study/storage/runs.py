"""A run's folder: what was asked for, how the job is doing, and what came out.

The folder is the job's only truth, so it outlives the page, the web server and the worker.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Self

import psutil
from pydantic import Field, model_validator

from ipca_core.cytometry.preparing.recipe import Recipe
from ipca_core.engine.choices import STEP_SIZE, Divergence, Optimizer
from ipca_core.records import Document, Record
from ipca_core.study.documents.samples import Sample
from ipca_core.study.storage.atomic import replacing, write_text
from ipca_core.study.storage.memo import remembered
from ipca_core.study.storage.workers import Worker

SILENCE_SECONDS = 10

State = Literal["new", "waiting", "running", "done", "failed", "cancelled"]


class FitSettings(Record):
    """With a `projection` (one column for each marker in use), nothing is searched for."""

    dimensions: int = Field(default=2, ge=1, le=3)
    divergence: Divergence = "kl"
    optimizer: Optimizer = "lbfgs"
    step_size: float = Field(default=STEP_SIZE, gt=0)
    seed: int = Field(default=0, ge=0, lt=2**63)
    projection: tuple[tuple[float, ...], ...] | None = None


class RunRequest(Document):
    """`labels` names the labels that the fit was restricted to, if it was."""

    FORMAT = "run"

    tube: str
    labels: tuple[str, ...] = ()
    samples: tuple[Sample, ...]
    recipe: Recipe
    settings: FitSettings

    @model_validator(mode="after")
    def _has_enough_markers(self) -> Self:
        if len(self.recipe.used) < self.settings.dimensions:
            raise ValueError("there are fewer markers than dimensions")
        given = self.settings.projection
        if (
            given
            and [len(row) for row in given] != [len(self.recipe.used)] * self.settings.dimensions
        ):
            raise ValueError("the projection does not fit the markers")
        return self


class Status(Document):
    """`heartbeat` is None while a job waits in a broker, where no process speaks for it."""

    FORMAT = "status"

    state: State
    stage: str = ""
    fraction: float = 0.0
    curve: tuple[float, ...] = ()
    message: str = ""
    heartbeat: float | None = None

    @property
    def is_active(self) -> bool:
        return self.state in ("new", "waiting", "running")


@dataclass(frozen=True)
class Run:
    path: Path

    @classmethod
    def create(cls, path: Path, request: RunRequest) -> "Run":
        with replacing(path) as staged:
            (staged / "cells").mkdir(parents=True)
            write_text(staged / "request.json", request.dumps())
        return cls(path)

    @property
    def id(self) -> str:
        return self.path.name

    @property
    def request(self) -> RunRequest:
        return _request(self.path / "request.json")

    @property
    def result_path(self) -> Path:
        return self.path / "result.zip"

    @property
    def evidence_path(self) -> Path:
        return self.path / "evidence.json"

    def cells_path(self, position: int) -> Path:
        return self.path / "cells" / f"{position}.npy"

    def status(self) -> Status:
        if self.evidence_path.exists():
            return Status(state="done")
        if self.is_cancelled():
            return Status(state="cancelled")
        try:
            status = Status.loads((self.path / "status.json").read_bytes(), "The fit's status")
        except FileNotFoundError:
            return Status(state="new")
        is_silent = status.heartbeat and time.time() - status.heartbeat > SILENCE_SECONDS
        if status.is_active and is_silent and not self._has_live_worker():
            message = "The worker stopped: it was ended, or ran out of memory. Nothing was lost."
            return Status(state="failed", message=message)
        return status

    def report(self, status: Status) -> None:
        write_text(self.path / "status.json", status.dumps())

    def entrust_to(self, pid: int) -> None:
        """A busy or sleeping machine silences a worker too, so its process is asked as well."""
        with suppress(psutil.Error, OSError):  # The heartbeat alone then speaks for it.
            write_text(self.path / "worker.json", Worker.of(pid).dumps())

    def cancel(self) -> None:
        (self.path / "cancelled").touch()

    def is_cancelled(self) -> bool:
        return (self.path / "cancelled").exists() or not self.path.exists()

    def _has_live_worker(self) -> bool:
        try:
            return Worker.loads((self.path / "worker.json").read_bytes(), "The worker").is_alive()
        except FileNotFoundError:
            return False


@remembered(256)
def _request(path: Path) -> RunRequest:
    return RunRequest.loads(path.read_bytes(), "The fit's settings")
