import numpy as np
import pytest
from sklearn.decomposition import PCA, FastICA

from ipca_core.engine.divergences.grid import Grid
from ipca_core.engine.divergences.working_copy import working_copy
from ipca_core.engine.projection import baselines
from ipca_core.engine.projection.objective import Objective


@pytest.fixture(scope="module")
def mixture():
    random = np.random.default_rng(0)
    sources = [random.laplace(size=6000), random.random(6000), random.exponential(size=6000)]
    cells = np.column_stack(sources) @ random.normal(size=(3, 3))
    return cells - cells.mean(axis=0)


def objective_of(cells):
    return Objective(working_copy(np.split(cells, 2), 0), 1 - np.eye(2), Grid(2, 10), "kl")


def test_ica_agrees_with_scikit_learn(mixture):
    theirs = FastICA(random_state=0).fit(mixture).mixing_
    matching = np.sort(np.abs(baselines.fast_ica(mixture, 0) @ theirs), axis=1)
    assert matching == pytest.approx(np.tile([0, 0, 1], (3, 1)), abs=0.01)


def test_pca_agrees_with_scikit_learn(mixture):
    theirs = PCA(2).fit(mixture).components_
    cosines = np.abs(baselines.pca(objective_of(mixture)) @ theirs.T)
    assert cosines == pytest.approx(np.eye(2), abs=1e-4)


def test_ica_of_cells_on_a_line_still_gives_a_plane(mixture):
    plane = baselines.ica(objective_of(np.outer(mixture[:, 0], [1, 2, 0])), 0)
    assert plane @ plane.T == pytest.approx(np.eye(2))
