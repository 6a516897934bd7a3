"""A run's folder: what was asked for, and what came out."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from ipca_core.cytometry.preparing.recipe import Recipe
from ipca_core.engine.choices import STEP_SIZE, Divergence, Optimizer
from ipca_core.records import Document, Record
from ipca_core.study.documents.samples import Sample
from ipca_core.study.storage.atomic import replacing, write_text
from ipca_core.study.storage.job import Job
from ipca_core.study.storage.memo import remembered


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


@dataclass(frozen=True)
class Run(Job):
    @classmethod
    def create(cls, path: Path, request: RunRequest) -> "Run":
        with replacing(path) as staged:
            (staged / "cells").mkdir(parents=True)
            write_text(staged / "request.json", request.dumps())
        return cls(path)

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

    def is_done(self) -> bool:
        return self.evidence_path.exists()


@remembered(256)
def _request(path: Path) -> RunRequest:
    return RunRequest.loads(path.read_bytes(), "The fit's settings")
