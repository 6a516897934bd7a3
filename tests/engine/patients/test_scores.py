import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.metrics import balanced_accuracy_score
from sklearn.model_selection import LeaveOneOut, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier

from ipca_core.engine.cells.display import SHARES, Density, frame_around, histogram
from ipca_core.engine.patients.scores import association, separation, vote

LABELS = ["a"] * 25 + ["b"] * 15


@pytest.fixture(scope="module")
def points():
    return np.random.default_rng(0).normal(size=(40, 3)) + 1.2 * (np.array(LABELS) == "b")[:, None]


def test_the_accuracy_is_scikit_learns(points):
    predicted = cross_val_predict(KNeighborsClassifier(3), points, LABELS, cv=LeaveOneOut())
    score = separation(cdist(points, points), LABELS)
    assert score.accuracy == pytest.approx(balanced_accuracy_score(LABELS, predicted))
    assert score.low < score.accuracy < score.high
    assert score.p_value < 0.01


def test_shuffled_labels_score_as_chance(points):
    random = np.random.default_rng(1)
    scores = [
        separation(cdist(points, points), list(random.permutation(LABELS))) for _ in range(100)
    ]
    assert np.mean([score.accuracy for score in scores]) == pytest.approx(0.5, abs=0.04)
    assert sum(score.p_value <= 0.05 for score in scores) <= 10


def test_ties_do_not_favour_sorted_labels():
    assert separation(np.zeros((40, 40)), LABELS).p_value > 0.05


def test_one_label_or_singletons_cannot_be_scored(points):
    assert separation(cdist(points, points), ["a"] * 38 + ["b", ""]) is None


def test_a_tied_vote_goes_to_the_nearest():
    assert vote(np.array([[1, 2, 3], [1, 2, 2], [1, 2, 1]])).tolist() == [1, 2, 1]


def test_association_tells_confounded_from_balanced():
    assert association(["x"] * 22 + ["y"] * 18, LABELS) < 0.01
    assert association(["x", "y"] * 20, LABELS) > 0.5


def test_contours_enclose_their_stated_shares():
    from matplotlib.path import Path

    random = np.random.default_rng(0)
    cells = np.vstack([random.normal(0, 1, (6000, 2)), random.normal(5, 0.6, (3000, 2))])
    frame = frame_around(cells)
    outlines = Density.of(histogram(cells, frame)[None], frame, 1.8).outlines()
    for share, rings in zip(SHARES, outlines, strict=True):
        inside = sum(Path(ring).contains_points(cells) for ring in rings) % 2
        assert inside.mean() == pytest.approx(share, abs=0.015)
