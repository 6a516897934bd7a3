"""A frozen run: all that is needed to place a new case, without the original files."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import Field

from ipca_core import __version__
from ipca_core.arrays import Array
from ipca_core.cytometry.preparing.recipe import Recipe
from ipca_core.cytometry.reading.files import first_bytes
from ipca_core.cytometry.reading.zips import open_zip
from ipca_core.engine.cells.display import BINS
from ipca_core.engine.divergences.grid import Grid
from ipca_core.engine.divergences.working_copy import working_copy
from ipca_core.engine.patients.fine import geodesics
from ipca_core.engine.patients.reference import Reference, build_reference, stored_reference
from ipca_core.engine.patients.scores import Separation, separation
from ipca_core.engine.projection.objective import Objective
from ipca_core.engine.threads import parallel_map
from ipca_core.errors import InputError
from ipca_core.records import Document, Record
from ipca_core.study.documents.samples import Digest
from ipca_core.study.documents.study import neutral_name
from ipca_core.study.findings.palette import Palette
from ipca_core.study.findings.result import Result, Scene
from ipca_core.study.storage.bundles import (
    damaged,
    read_bundle,
    read_manifest,
    require_shapes,
    write_bundle,
)
from ipca_core.study.storage.memo import remembered
from ipca_core.study.storage.runs import FitSettings


class ReferencePatient(Record):
    name: str
    number: int
    label: str
    cells: int
    sha256: Digest


class ModelManifest(Document):
    FORMAT = "model"

    name: str = Field(min_length=1, max_length=200)
    software: str
    simulated: bool
    settings: FitSettings
    recipe: Recipe
    compensation: tuple[str, ...]
    patients: tuple[ReferencePatient, ...] = Field(min_length=2)
    smoothing: float = Field(gt=0, le=20)
    information_kept: float | None


@dataclass(frozen=True, eq=False)
class Model:
    manifest: ModelManifest
    arrays: dict[str, Array]

    @cached_property
    def identity(self) -> str:
        """A short hash of all that decides an answer. Patients' names are no part of it."""
        digest = hashlib.sha256(self.manifest.recipe.dumps().encode())
        digest.update(repr([patient.label for patient in self.manifest.patients]).encode())
        for name in sorted(self.arrays):
            digest.update(self.arrays[name].tobytes())
        return digest.hexdigest()[:12]

    @cached_property
    def label_separation(self) -> Separation | None:
        labels = [patient.label for patient in self.manifest.patients]
        return separation(self.arrays["map_paths"], labels)

    @cached_property
    def reference(self) -> Reference:
        patients = len(self.manifest.patients)
        return stored_reference(self.arrays, patients, *self.arrays["projection"].shape)

    def scene(self, other_labels: list[str]) -> Scene:
        """`other_labels` are those of the study around it, so that a label keeps its colour."""
        labels = [patient.label for patient in self.manifest.patients]
        return Scene(
            [patient.name for patient in self.manifest.patients],
            labels,
            self.manifest.recipe.markers,
            self.arrays["projection"],
            self.arrays["frame"],
            self.arrays["histograms"],
            self.manifest.smoothing,
            Palette([*other_labels, *labels]),
            self.arrays["support"].std(axis=0),
        )

    def with_neutral_names(self) -> "Model":
        patients = [p.changed(name=neutral_name(p.number)) for p in self.manifest.patients]
        return Model(self.manifest.changed(patients=patients), self.arrays)

    def save(self, path: Path) -> None:
        write_bundle(path, self.manifest, self.arrays)


def freeze(result: Result, name: str) -> Model:
    settings, outcome, arrays = result.request.settings, result.outcome, result.arrays
    with parallel_map() as mapper:
        cells = working_copy(result.cells, settings.seed)
        grid = Grid(settings.dimensions, outcome.grid_radius)
        objective = Objective(cells, arrays["distances"], grid, settings.divergence, mapper)
        reference = build_reference(objective, arrays["projection"], settings.seed)
    patients = [
        ReferencePatient(name=alias, number=s.number, label=s.label, cells=count, sha256=s.digest)
        for s, alias, count in zip(result.samples, result.scene.names, result.counts, strict=True)
    ]
    manifest = ModelManifest(
        name=name,
        software=__version__,
        simulated=result.is_simulated,
        settings=settings,
        recipe=result.recipe,
        compensation=outcome.compensation,
        patients=tuple(patients),
        smoothing=outcome.smoothing,
        information_kept=outcome.information_kept,
    )
    kept = {key: arrays[key] for key in ("projection", "frame", "histograms", "map_projected")}
    paths = {"map_paths": geodesics(arrays["projected_distances"])}
    return Model(manifest, kept | paths | reference.arrays())


def load_model(path: Path, name: str) -> Model:
    if not first_bytes(path, name).startswith(b"PK"):
        raise InputError(name, "this is not an IPCA model", "Use a model.ipca file")
    manifest, arrays = read_bundle(path, ModelManifest, name)
    n, m, d = len(manifest.patients), manifest.settings.dimensions, len(manifest.recipe.used)
    shapes = {
        "projection": (m, d),
        "frame": (m, 2),
        "histograms": (n, *[BINS] * min(m, 2)),
        "map_projected": (n, 2),
        "map_paths": (n, n),
    }
    require_shapes(arrays, shapes, name)
    try:
        stored_reference(arrays, n, m, d)
    except ValueError as error:
        raise damaged(name, str(error)) from None
    projection = arrays["projection"]
    if not np.allclose(projection @ projection.T, np.eye(m), atol=1e-6):
        raise damaged(name, "its projection is not orthonormal")
    if (np.diff(arrays["frame"]) <= 0).any() or (arrays["histograms"] < 0).any():
        raise damaged(name, "a density is negative")
    return Model(manifest, arrays)


@remembered(4)
def stored_model(path: Path) -> Model:
    return load_model(path, "The model")


@remembered(256)
def model_title(path: Path) -> str:
    with open_zip(path, "The model") as archive:
        return read_manifest(archive, ModelManifest, "The model").name
