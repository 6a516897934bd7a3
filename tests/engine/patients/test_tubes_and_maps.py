import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from ipca_core.engine.patients.maps import odd_patients, shown_maps, without_batch_means
from ipca_core.engine.patients.tubes import TubeSum

POINTS = np.random.default_rng(0).normal(size=(6, 2))
EVERYONE = range(6)


def squares(points):
    return cdist(points, points, "sqeuclidean")


def test_no_tube_rules_by_its_size_and_a_silent_one_is_not_blown_up():
    first, second = squares(POINTS[:, :1]), squares(POINTS[:, 1:])

    def summed(*matrices):
        return TubeSum.of(matrices, [EVERYONE] * len(matrices)).among(matrices)

    assert summed(first, 3 * second) == pytest.approx(summed(2 * first, second))
    assert summed(first, 1e-4 * second) == pytest.approx(first / first.sum() * 30, abs=0.01)
    assert np.array_equal(summed(first), first)


def test_a_pair_is_judged_by_the_tubes_that_both_have():
    whole, members = squares(POINTS), [[0, 1, 2, 3, 4], [1, 2, 3, 4, 5]]
    matrices = [whole[np.ix_(own, own)] for own in members]
    tube_sum = TubeSum.of(matrices, members)
    summed = tube_sum.among(matrices)
    assert summed[0, :5] == pytest.approx(2 * tube_sum.weights[0] * whole[0, :5])
    assert np.argwhere(tube_sum.strangers()).tolist() == [[0, 5], [5, 0]]
    assert summed[0, 1:5].min() < summed[0, 5] < summed.max()
    assert tube_sum.from_case([matrices[0][2], matrices[1][1]]) == pytest.approx(summed[2])
    assert np.isnan(tube_sum.from_case([matrices[0][2], None])).tolist() == [False] * 5 + [True]


def test_removing_batch_means_is_subtracting_them_from_the_points():
    batches = np.array([0, 0, 0, 1, 1, 1])
    moved = POINTS + 9 * batches[:, None]
    centred = np.vstack([part - part.mean(axis=0) for part in np.split(moved, 2)])
    assert without_batch_means(squares(moved), batches) == pytest.approx(squares(centred))


def test_an_odd_patient_is_named_and_leaves_the_others_map_as_it_was():
    points = np.vstack([np.column_stack([POINTS, np.zeros(6)]), [3, 0, 40]])
    distances = squares(points)
    assert odd_patients(distances, np.arange(7)) == [6]
    full, _ = shown_maps(distances, distances, [6])
    assert pdist(full[:6]) == pytest.approx(pdist(POINTS))
    assert np.linalg.norm(full[6]) == pytest.approx(40, abs=0.5)


def test_an_odd_patients_own_repeat_does_not_hide_them():
    points = np.vstack([POINTS, [[40, 0], [40, 0.1]]])
    assert odd_patients(squares(points), np.array([*range(7), 6])) == [6, 7]


@pytest.mark.parametrize("patients", [8, 20, 60])
def test_ordinary_patients_are_hardly_ever_odd(patients):
    draws = np.random.default_rng(patients).normal(size=(200, patients, 5))
    assert sum(bool(odd_patients(squares(one), np.arange(patients))) for one in draws) <= 2
