"""From a result to a model."""

import hashlib

import numpy as np

from ipca_core import __version__
from ipca_core.arrays import Array
from ipca_core.engine.divergences.grid import Grid
from ipca_core.engine.divergences.working_copy import working_copy
from ipca_core.engine.patients.fine import geodesics
from ipca_core.engine.patients.maps import shown_maps
from ipca_core.engine.patients.reference import build_reference
from ipca_core.engine.patients.scores import numbered
from ipca_core.engine.progress import Progress, Step, silent
from ipca_core.engine.projection.objective import Objective
from ipca_core.engine.threads import parallel_map
from ipca_core.study.findings.result import Result
from ipca_core.study.populations.cohort import normal_patients, normal_reference
from ipca_core.study.populations.normal import normal_label
from ipca_core.study.reference.answering import teach
from ipca_core.study.reference.manifest import (
    ModelManifest,
    ReferencePatient,
    ReferenceSample,
    TubeManifest,
)
from ipca_core.study.reference.model import NORMAL, Model, tube_prefix
from ipca_core.study.runs.joint import Joint

STAGE = "Freezing the fit"


def freeze(result: Result, name: str, progress: Progress = silent) -> Model:
    whole, arrays = result.whole, _map_arrays(result.whole.joint)
    normal = normal_label(result.study, whole.labels)
    for position, tube in enumerate(result.tubes):
        progress(Step(STAGE, position / (len(result.tubes) + 0.5)))
        kept = _tube_arrays(tube) | _normal_arrays(tube, normal)
        arrays |= {tube_prefix(position) + key: own for key, own in kept.items()}
    progress(Step(STAGE, len(result.tubes) / (len(result.tubes) + 0.5)))
    described = zip(whole.names, whole.visits, numbered(whole.persons).tolist(), strict=True)
    sealed = repr(([tube.recipe.dumps() for tube in result.tubes], whole.labels))
    manifest = ModelManifest(
        name=name,
        software=__version__,
        simulated=result.is_simulated,
        seal=hashlib.sha256(sealed.encode()).hexdigest(),
        settings=result.request.settings,
        patients=tuple(
            ReferencePatient(name=own, number=visit.first.number, label=visit.label, person=person)
            for own, visit, person in described
        ),
        tubes=tuple(_tube_manifest(result, tube) for tube in result.tubes),
        normal_label=normal,
    )
    model = Model(manifest, arrays)
    teacher = teach(model, tuple(range(len(result.tubes))))
    if teacher is None:
        return model
    return Model(manifest.changed(learned=teacher.learned), arrays | teacher.arrays())


def _map_arrays(joint: Joint) -> dict[str, Array]:
    on_map = np.setdiff1d(np.arange(len(joint.visits)), joint.odd)
    # A new case has no batch, so its map keeps the batches' means.
    maps = (
        joint.maps
        if joint.batches is None
        else shown_maps(joint.distances, joint.projected, joint.odd)
    )
    return {
        "map_projected": maps[1],
        "map_paths": geodesics(joint.projected[np.ix_(on_map, on_map)]).astype(np.float32),
        "on_map": on_map,
        "view_sum": np.array([joint.tube_sum.weights, joint.tube_sum.shares]),
    }


def _tube_arrays(tube: Result) -> dict[str, Array]:
    settings, arrays = tube.request.settings, tube.arrays
    with parallel_map() as mapper:
        cells = working_copy(tube.cells, settings.seed)
        grid = Grid(settings.dimensions, tube.outcome.grid_radius)
        objective = Objective(cells, arrays["distances"], grid, settings.divergence, mapper)
        reference = build_reference(objective, arrays["projection"], settings.seed)
    return {key: arrays[key] for key in ("projection", "frame", "histograms")} | reference.arrays()


def _normal_arrays(tube: Result, label: str) -> dict[str, Array]:
    found = normal_reference(tube, normal_patients(tube, label))
    return {NORMAL + key: array for key, array in vars(found).items()} if found else {}


def _tube_manifest(result: Result, tube: Result) -> TubeManifest:
    samples = zip(result.whole.members(tube.position), tube.counts, tube.samples, strict=True)
    return TubeManifest(
        name=tube.tube.name,
        recipe=tube.recipe,
        compensation=tube.outcome.compensation,
        samples=tuple(
            ReferenceSample(patient=member, cells=count, sha256=sample.digest)
            for member, count, sample in samples
        ),
        smoothing=tube.outcome.smoothing,
        information_kept=tube.outcome.information_kept,
    )
