"""From a study to the request for one fit, refusing early what could not work."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ipca_core.arrays import Array
from ipca_core.cytometry.panel.names import marker_key
from ipca_core.cytometry.preparing.recipe import Preparation
from ipca_core.cytometry.reading.files import first_bytes
from ipca_core.cytometry.reading.matrices import read_projection
from ipca_core.cytometry.reading.sheets import open_sheet
from ipca_core.engine.projection.subspaces import nearest_orthonormal
from ipca_core.errors import InputError, counted, listing
from ipca_core.limits import FEWEST_PATIENTS
from ipca_core.study.cohort.edits import common_markers, find_channels
from ipca_core.study.documents.study import Study
from ipca_core.study.storage.files import FileStore
from ipca_core.study.storage.runs import FitSettings, RunRequest

# Loadings printed to three or four places are orthonormal to about this.
ROUNDING = 5e-3


def plan_fit(
    study: Study, files: FileStore, settings: FitSettings, labels: Sequence[str] = ()
) -> RunRequest:
    tube = study.tube
    samples = [
        s for s in study.samples_of(tube) if s.included and (s.label in labels or not labels)
    ]
    if len(samples) < FEWEST_PATIENTS:
        cause = f"too few patients: a fit needs {FEWEST_PATIENTS}, and there are {len(samples)}"
        remedy = "Add files, or include more patients"
        if len(study.tubes) > 1:
            shared = listing(common_markers(study)) or "no marker"
            cause += f" in {tube.name}. The files have different panels, with {shared} in common"
            remedy = "Add files of one panel, or give the same marker the same name in all"
        raise InputError("This cohort", cause, remedy)
    if len(tube.recipe.used) < settings.dimensions:
        cause = (
            f"{counted(len(tube.recipe.used), 'channel')} cannot give {settings.dimensions} axes"
        )
        raise InputError("This panel", cause, "Use more channels, or fewer dimensions")
    if settings.projection and len(settings.projection[0]) != len(tube.recipe.used):
        raise InputError("This matrix", "the channels in use have changed", "Upload it again")
    for sample in samples:
        Preparation(tube.recipe, files.profile(sample).header, sample.fingerprint, sample.file)
    return RunRequest(
        tube=tube.name,
        labels=tuple(labels),
        samples=tuple(samples),
        recipe=tube.recipe,
        settings=settings,
    )


def projection_for(study: Study, files: FileStore, path: Path, name: str) -> Array:
    """A matrix from a table, with one column for each marker in use. Others weigh nothing."""
    first_bytes(path, name)
    titles, matrix = read_projection(open_sheet(path, name))
    try:
        channels = find_channels(study, files, titles)
    except InputError as error:
        cause = f"the study{error.cause.removeprefix('it')}"
        raise InputError(name, cause, error.remedy) from None
    used = [channel.key for channel in study.tube.recipe.used]
    if unused := [channel.name for channel in channels if channel.key not in used]:
        raise InputError(name, f"it uses {listing(unused)}, left out here", "Use those channels")
    if len({marker_key(channel.name) for channel in channels}) < len(channels):
        raise InputError(name, "it names a marker twice", "Give each marker one column")
    if np.linalg.matrix_rank(matrix, 1e-6) < len(matrix):
        raise InputError(name, "its axes are not independent", "Check the loadings")
    projection = np.zeros((len(matrix), len(used)))
    projection[:, [used.index(channel.key) for channel in channels]] = matrix
    return projection


def orthonormality_fault(projection: Array) -> str:
    """What keeps a matrix from being orthonormal, in words, or ""."""
    products = projection @ projection.T
    errors = np.abs(products - np.eye(len(products)))
    first, second = sorted(np.unravel_index(errors.argmax(), errors.shape))
    if errors.max() <= ROUNDING:
        return ""
    detail = (
        f"axis {first + 1} has a squared length of {products[first, first]:.3f}, not 1"
        if first == second
        else f"axes {first + 1} and {second + 1}"
        f" have a product of {products[first, second]:.3f}, not 0"
    )
    change = np.abs(nearest_orthonormal(projection) - projection).max()
    return (
        f"it is not orthonormal, so it would stretch or skew the picture ({detail})."
        f" The nearest one that is differs by at most {change:.3f} in any loading"
    )


def applying(projection: Array, settings: FitSettings) -> FitSettings:
    rows = nearest_orthonormal(projection).tolist()
    return settings.changed(dimensions=len(rows), projection=rows)
