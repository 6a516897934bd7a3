import numpy as np
import pytest

from ipca_core.engine.divergences.grid import Grid, covering_radius
from ipca_core.engine.divergences.working_copy import working_copy
from ipca_core.engine.projection.descent import constrained_gradient
from ipca_core.engine.projection.objective import Objective
from ipca_core.engine.projection.subspaces import nearest_orthonormal
from tests.support.cohorts import shifted_gaussians
from tests.support.exact import exact_distances

pytestmark = [
    pytest.mark.parametrize("dimensions", [1, 2, 3]),
    pytest.mark.parametrize("divergence", ["kl", "hellinger"]),
]


@pytest.fixture
def problem(dimensions, divergence):
    random = np.random.default_rng(dimensions)
    cells = working_copy(shifted_gaussians(random.normal(0, 0.6, (5, 4)), 601), 0)
    target = random.uniform(1, 2, (5, 5)) * (1 - np.eye(5))
    grid = Grid(dimensions, covering_radius(cells))
    projection = nearest_orthonormal(random.normal(size=(dimensions, 4)))
    return Objective(cells, target + target.T, grid, divergence), projection


def test_the_gradient_agrees_with_finite_differences(problem):
    objective, projection = problem
    _, gradient = objective.value_and_gradient(projection)
    numerical = np.zeros_like(gradient)
    for index in np.ndindex(gradient.shape):
        step = np.zeros_like(gradient)
        step[index] = 2e-3
        numerical[index] = (
            objective.value(projection + step) - objective.value(projection - step)
        ) / 4e-3
    assert np.linalg.norm(gradient - numerical) < 0.02 * np.linalg.norm(numerical)


def test_the_binned_objective_agrees_with_exact_sums(problem, divergence):
    objective, projection = problem
    exact = exact_distances(objective.cells, projection, divergence)
    assert objective.distances(projection) == pytest.approx(exact.clip(0), abs=0.015 * exact.max())
    assert objective.value(projection) == pytest.approx(
        ((exact - objective.target) ** 2).sum() / 20, rel=0.01
    )


def test_the_papers_step_keeps_rows_orthonormal_to_first_order(problem):
    objective, projection = problem
    direction = constrained_gradient(objective.value_and_gradient(projection)[1], projection)
    assert np.abs(direction).max() > 1e-3
    assert direction @ projection.T == pytest.approx(-projection @ direction.T, abs=1e-12)
