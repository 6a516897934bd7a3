"""What is kept of a cohort so that a new case can be compared with it, and nothing refitted.

A case can differ in a direction that the projection drops, or hold cells where the cohort has no
probes. So "unlike every reference patient" is judged in the full space, by two measures: the
divergence from the nearest patient, and the share of cells that lie outside the cohort's cells.
Both limits come from the reference patients, each measured against all the others.
"""

from dataclasses import dataclass

import numpy as np

from ipca_core.arrays import Array
from ipca_core.engine.choices import Divergence
from ipca_core.engine.divergences.cross_fit import CrossFit, to_reference
from ipca_core.engine.divergences.full_space import (
    DENSITY_CELLS,
    Probes,
    half_densities,
    probe_masses,
)
from ipca_core.engine.divergences.grid import Grid
from ipca_core.engine.divergences.working_copy import single_patient
from ipca_core.engine.projection.objective import Objective

SUPPORT_CELLS = 12_000
QUERY_CELLS = 400
CASE_QUERY_CELLS = 2000
PROFILE_POINTS = np.linspace(0.025, 0.975, 20)


@dataclass(frozen=True)
class Likeness:
    """`marker_shifts` is signed, in kernel widths: the case less its most similar patient."""

    projected_distances: Array
    marker_shifts: Array
    atypical: bool


@dataclass(frozen=True)
class Reference:
    """Every field is an array, so that the whole can be stored as it is. Units: kernel widths."""

    centre: Array
    bandwidth: Array
    grid_radius: Array
    projected_masses: Array
    probe_points: Array
    probe_shifts: Array
    probe_pooled: Array
    probe_masses: Array
    support: Array
    support_reach: Array
    marker_bounds: Array
    marker_profiles: Array
    divergence_limit: Array
    outside_limit: Array


def build_reference(objective: Objective, projection: Array, seed: int) -> Reference:
    cells = objective.cells
    patients = [cells.patient(index) for index in range(len(cells))]
    probes, masses = probe_masses(cells, seed, objective.mapper)
    others = ~np.eye(len(cells), dtype=bool)
    fit = CrossFit(masses, "kl")
    nearest = np.where(others, fit.distances(), np.inf).min(axis=1)
    noise = np.sqrt(np.mean(fit.null_distances()[others] ** 2))

    samples = [patient[: -(-SUPPORT_CELLS // len(cells))] for patient in patients]
    support = np.concatenate(samples)
    owners = np.repeat(np.arange(len(cells)), [len(sample) for sample in samples])
    queries = [patient[:QUERY_CELLS] for patient in patients]
    gaps = list(
        objective.mapper(lambda i: _gaps(queries[i], support[owners != i]), range(len(cells)))
    )
    reach = np.median([np.quantile(gap, 0.99) for gap in gaps])
    extremes = np.array([np.quantile(patient, [0.005, 0.995], axis=0) for patient in patients])
    shares = [
        _outside(queries[i], gaps[i], reach, _bounds(extremes[others[i]])).mean()
        for i in range(len(cells))
    ]
    return Reference(
        centre=cells.centre,
        bandwidth=np.array(cells.bandwidth),
        grid_radius=np.array(objective.grid.radius),
        projected_masses=objective.grid.masses(cells, projection),
        probe_points=probes.points,
        probe_shifts=probes.shifts,
        probe_pooled=probes.pooled,
        probe_masses=masses,
        support=support,
        support_reach=np.array(reach),
        marker_bounds=_bounds(extremes),
        marker_profiles=np.array([np.quantile(p, PROFILE_POINTS, axis=0) for p in patients]),
        divergence_limit=np.array(1.5 * max(_usual_top(nearest), 0) + 3 * noise),
        outside_limit=np.array(1.25 * _usual_top(np.array(shares)) + 0.03),
    )


def compare(
    reference: Reference, cells: Array, projection: Array, divergence: Divergence, seed: int
) -> Likeness:
    case = single_patient(cells, reference.centre, float(reference.bandwidth), seed)
    sample = case.patient(0)
    grid = Grid(len(projection), int(reference.grid_radius))
    projected = to_reference(grid.masses(case, projection), reference.projected_masses, divergence)

    probes = Probes(reference.probe_points, reference.probe_shifts, reference.probe_pooled)
    densities = half_densities(sample[:DENSITY_CELLS], probes.points, probes.shifts)
    masses = probes.masses(densities[:, None])
    full = to_reference(masses, reference.probe_masses, "kl")
    query = sample[:CASE_QUERY_CELLS]
    gaps = _gaps(query, reference.support)
    outside = float(_outside(query, gaps, reference.support_reach, reference.marker_bounds).mean())

    differences = np.quantile(sample, PROFILE_POINTS, axis=0) - reference.marker_profiles
    sizes = np.sqrt((differences**2).mean(axis=1))
    closest = int((sizes**2).sum(axis=1).argmin())
    shifts = np.copysign(sizes[closest], differences[closest].mean(axis=0))
    atypical = full.min() > reference.divergence_limit or outside > reference.outside_limit
    return Likeness(projected, shifts, bool(atypical))


def _usual_top(values: Array) -> float:
    """The second largest of ten or more, or the 95th percentile: one stray patient is no norm."""
    spared = 0 if len(values) < 10 else max(1, len(values) // 20)
    return float(np.sort(values)[-1 - spared])


def _gaps(queries: Array, support: Array) -> Array:
    """Each query's distance to the nearest cell of the support."""
    closeness: Array = queries @ support.T
    closeness -= 0.5 * (support**2).sum(axis=1)
    return np.asarray(np.sqrt(np.maximum((queries**2).sum(axis=1) - 2 * closeness.max(axis=1), 0)))


def _bounds(extremes: Array) -> Array:
    return np.array([extremes[:, 0].min(axis=0) - 0.5, extremes[:, 1].max(axis=0) + 0.5])


def _outside(queries: Array, gaps: Array, reach: Array, bounds: Array) -> Array:
    # Among many markers, a shift in one barely moves the nearest cell. The bounds catch it.
    return np.asarray((gaps > reach) | ((queries < bounds[0]) | (queries > bounds[1])).any(axis=1))
