"""The work of a run. It reads the study's files, and writes only into the run's own folder."""

from dataclasses import replace

import numpy as np

from ipca_core import __version__
from ipca_core.arrays import Array
from ipca_core.cytometry.preparing.checks import sample_warnings
from ipca_core.cytometry.preparing.recipe import Preparation
from ipca_core.engine.cells import display
from ipca_core.engine.divergences.working_copy import MOST_CELLS, shuffled
from ipca_core.engine.ipca import descent_for
from ipca_core.engine.patients.fine import paired_maps
from ipca_core.engine.progress import Progress, Step
from ipca_core.engine.projection import importance
from ipca_core.engine.projection.objective import Objective
from ipca_core.engine.projection.solution import Solution, solve
from ipca_core.engine.threads import parallel_map
from ipca_core.errors import InputError, listing
from ipca_core.limits import FEWEST_CELLS, FEWEST_PATIENTS
from ipca_core.study.runs.outcome import Outcome, SlowEvidence, StoredCells, View
from ipca_core.study.storage.atomic import replacing, write_text
from ipca_core.study.storage.bundles import write_bundle
from ipca_core.study.storage.files import FileStore
from ipca_core.study.storage.runs import Run

POOLED_CELLS = 12_000


def carry_out(run: Run, files: FileStore, progress: Progress) -> None:
    """Fit and publish the result, and only then work out the slow evidence."""
    solution = fit(run, files, progress)
    write_text(run.evidence_path, _slow_evidence(run, solution, progress).dumps())


def fit(run: Run, files: FileStore, progress: Progress) -> Solution:
    request, settings = run.request, run.request.settings
    counts, compensation = _prepare(run, files, progress)
    fitted = [position for position, own in enumerate(counts) if own[-1] >= FEWEST_CELLS]
    if len(fitted) < FEWEST_PATIENTS:
        short = [s.alias for position, s in enumerate(request.samples) if position not in fitted]
        cause = f"fewer than {FEWEST_CELLS} cells, which leaves too few patients for a fit"
        raise InputError(listing(short), cause, "Widen the gates, or add files with more cells")
    cells = StoredCells(run, fitted)
    solution = solve(
        cells,
        settings.dimensions,
        settings.divergence,
        descent_for(settings.optimizer, settings.step_size),
        settings.seed,
        progress,
        None if settings.projection is None else np.array(settings.projection),
    )
    progress(Step("Drawing the contours", 1, solution.curve.tolist()))
    warnings = sample_warnings([files.profile(s) for s in request.samples], request.recipe)
    outcome = Outcome(
        software=__version__,
        counts=tuple(counts),
        warnings=tuple(map(tuple, warnings)),
        compensation=tuple(compensation),
        fitted=tuple(fitted),
        most_cells_fitted=MOST_CELLS,
        bandwidth=solution.objective.cells.bandwidth,
        grid_radius=solution.objective.grid.radius,
        smoothing=display.smoothing_for(float(np.median([counts[i][-1] for i in fitted]))),
        stress=solution.stress,
        information_kept=solution.information_kept,
    )
    write_bundle(run.result_path, outcome, _arrays(solution, cells, settings.seed))
    return solution


def _prepare(
    run: Run, files: FileStore, progress: Progress
) -> tuple[list[tuple[int, ...]], list[str]]:
    request = run.request

    def prepare(position: int) -> tuple[tuple[int, ...], str]:
        sample = request.samples[position]
        reading = files.reading(sample)
        preparation = Preparation(request.recipe, reading.header, sample.fingerprint, sample.file)
        prepared = preparation.prepare(reading)
        with replacing(run.cells_path(position)) as path, path.open("wb") as file:
            np.save(file, prepared.cells)
        return prepared.counts, preparation.decision.state

    counts, states = [], set()
    with parallel_map() as mapper:
        for own, state in mapper(prepare, range(len(request.samples))):
            counts.append(own)
            states.add(state)
            progress(Step("Reading the files", len(counts) / len(request.samples)))
    return counts, sorted(states)


def _arrays(solution: Solution, cells: StoredCells, seed: int) -> dict[str, Array]:
    projection, distances = solution.projection, solution.objective.target
    each = -(-POOLED_CELLS // len(cells))
    pooled = np.concatenate([shuffled(patient, each, seed) for patient in cells])
    frame = display.frame_around(pooled @ projection.T)
    histograms, means = [], []
    for patient in cells:
        histograms.append(display.projected_histogram(patient, projection, frame))
        means.append(patient.mean(axis=0, dtype=float))
    map_full, map_projected = paired_maps(distances, solution.projected_distances)
    return {
        "projection": projection,
        "path": solution.path,
        "curve": solution.curve,
        "distances": distances,
        "projected_distances": solution.projected_distances,
        "map_full": map_full,
        "map_projected": map_projected,
        "frame": frame,
        "histograms": np.array(histograms),
        "means": np.array(means),
        "pooled": pooled,
    }


def _slow_evidence(run: Run, solution: Solution, progress: Progress) -> SlowEvidence:
    if solution.stress is None:
        return SlowEvidence()
    request, projection = run.request, solution.projection
    progress(Step("Comparing with simpler views", 0))
    with parallel_map() as mapper:
        objective = replace(solution.objective, mapper=mapper)
        views = _views(run, objective, projection)
        if request.settings.projection is not None:  # Refitting says nothing of a given matrix.
            return SlowEvidence(views=views)
        low, high = importance.weight_ranges(objective, projection, request.settings.seed, progress)
        losses = importance.losses_without(objective, projection, progress)
        panel = importance.smallest_panel(objective, projection, progress)
    return SlowEvidence(
        views=views,
        weight_low=low.tolist(),
        weight_high=high.tolist(),
        lost_without=losses.tolist(),
        smallest_panel=tuple(request.recipe.markers[marker] for marker in panel),
    )


def _views(run: Run, objective: Objective, projection: Array) -> tuple[View, ...]:
    from ipca_core.engine.projection import (
        baselines,  # scikit-learn is slow to load: the result goes first.
    )

    settings, markers = run.request.settings, run.request.recipe.markers
    plain = baselines.best_markers(objective)
    plain_name = f"Best marker{['', ' pair', ' triple'][len(plain) - 1]}"
    candidates = {
        "IPCA" if settings.projection is None else "Given matrix": projection,
        "PCA": baselines.pca(objective),
        "ICA": baselines.ica(objective, settings.seed),
        plain_name: plain,
    }
    return tuple(
        View(
            name=name,
            markers=tuple(markers[i] for i in plain.argmax(axis=1)) if name == plain_name else (),
            stress=objective.value(matrix) / objective.ceiling,
            information_kept=objective.information_kept(matrix),
        )
        for name, matrix in candidates.items()
    )
