import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from ipca_core import FINE, IPCA
from ipca_core.engine.patients.fine import geodesics, paired_maps, place
from tests.support.cohorts import shifted_gaussians

METHODS = pytest.mark.parametrize("method", ["cmds", "laplacian"])


@pytest.fixture(scope="module")
def arc():
    """Gaussians whose means go three quarters round a circle."""
    angles = np.linspace(0, 1.5 * np.pi, 30)
    means = 2.5 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    return IPCA().fit(shifted_gaussians(means, 4000)).distances_


def test_a_curved_family_is_laid_out_in_order_and_evenly(arc):
    along = FINE().fit_transform(arc)[:, 0]
    steps = np.diff(along) * np.sign(along[-1] - along[0])
    assert steps.min() > 0
    assert steps.std() < 0.3 * steps.mean()


def test_eigenmaps_keep_the_family_in_order(arc):
    along = FINE(3, method="laplacian").fit_transform(arc)[:, 0]
    assert abs(np.diff(np.argsort(along))).max() == 1


@METHODS
@pytest.mark.parametrize("dimensions", [2, 3])
def test_identical_patients_land_together(arc, method, dimensions):
    doubled = [*range(30), 11]
    points = FINE(dimensions, method=method).fit_transform(arc[np.ix_(doubled, doubled)])
    assert points.shape == (31, dimensions)
    assert np.linalg.norm(points[11] - points[30]) < 1e-6 * np.ptp(points)


@METHODS
def test_groups_without_a_shared_neighbour_stay_apart(method):
    places = np.random.default_rng(0).normal(size=(30, 2)) + 100 * (np.arange(30) // 10)[
        :, None
    ] ** [1, 2]
    points = FINE(method=method).fit_transform(cdist(places, places, "sqeuclidean"))
    apart = cdist(points, points)
    same = np.equal.outer(np.arange(30) // 10, np.arange(30) // 10)
    assert apart[same].max() < apart[~same].min()


@METHODS
@pytest.mark.parametrize("patients", [2, 3, 20])
def test_a_cohort_of_copies_is_one_point(method, patients):
    assert np.abs(FINE(3, method=method).fit_transform(np.zeros((patients, patients)))).max() < 1e-9


def test_euclidean_distances_are_recovered_and_a_case_is_placed_among_them():
    places = np.random.default_rng(1).normal(size=(7, 2))
    squares = cdist(places, places, "sqeuclidean")
    known = squares[:6, :6]
    full, projected = paired_maps(known, known / 4)
    assert pdist(full) == pytest.approx(pdist(places[:6]))
    assert projected == pytest.approx(full / 2)
    new = place(squares[6, :6], geodesics(known), full)
    assert np.linalg.norm(full - new, axis=1) == pytest.approx(np.sqrt(squares[6, :6]))


@pytest.mark.parametrize(
    "matrix", [np.ones(4), np.ones((3, 4)), np.full((3, 3), np.nan), -np.ones((3, 3)), np.tri(3)]
)
def test_a_bad_matrix_is_refused(matrix):
    with pytest.raises(ValueError, match="distances: "):
        FINE().fit_transform(matrix)
