import numpy as np
import pytest
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from ipca_core.engine.cells.balls import Balls
from ipca_core.engine.cells.display import PIXELS, dot_ink
from ipca_core.engine.cells.enriched import enrichment
from ipca_core.engine.cells.nodes import nodes_of
from ipca_core.engine.cells.normal import MOST_NORMALS, STORED_CELLS, normal_cells
from ipca_core.engine.cells.unlike import populations_in
from ipca_core.engine.threads import parallel_map

CELLS = 6000


def blood(seed, markers=8, cells=CELLS, shares=(0.6, 0.3, 0.08, 0.02)):
    """Four populations, each bright in its own marker, that vary a little between patients."""
    random = np.random.default_rng(seed)
    centres = 0.2 + 0.5 * np.eye(4, markers) + random.normal(0, 0.01, (4, markers))
    which = random.choice(4, cells, p=shares)
    return (centres[which] + random.normal(0, 0.04, (cells, markers))).astype(np.float32)


def with_clone(cells, count, bright, seed=0):
    clone = np.random.default_rng(seed).normal(0.2, 0.04, (count, cells.shape[1]))
    clone[:, bright] += 0.5
    return np.vstack([clone, cells[count:]]).astype(np.float32)


def reference(markers=8):
    return normal_cells([blood(seed, markers) for seed in range(6)], 0, map)


@pytest.fixture(scope="module", autouse=True)
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="module")
def normal():
    return reference()


def test_radii_and_shares_are_those_of_the_sorted_distances():
    cells = np.random.default_rng(0).normal(0, 0.4, (5000, 6)).astype(np.float32)
    points, shares = cells[:20] + 0.05, np.array([0.5, 0.1, 0.01])
    balls, distances = Balls.around(points, cells), cdist(points, cells)
    exact = np.quantile(distances, shares, axis=1).T
    assert np.allclose(balls.radii(shares), exact, rtol=0.025)
    assert np.allclose(balls.shares_within(exact[:, 1]), 0.1, rtol=0.15)


def test_a_rare_population_gets_nodes_of_its_own():
    nodes = nodes_of(with_clone(blood(1, cells=50_000), 15, [5]), 0, map)
    assert not np.isin(nodes.of_cell[15:], nodes.of_cell[:15]).any()


@pytest.mark.parametrize("markers", [5, 13, 30])
@pytest.mark.parametrize("count", [30, 3000])
def test_an_aberrant_population_is_found_in_any_number_of_markers(markers, count):
    case = with_clone(blood(10, markers), count, [4])
    numbers = populations_in(case, reference(markers), 0, map)
    assert (numbers[:count] == 1).mean() > 0.9
    assert not numbers[count:].any()


def test_an_excess_of_a_normal_phenotype_is_found_and_counted_above_the_usual(normal):
    case = blood(10, shares=(0.45, 0.22, 0.06, 0.27))
    numbers = populations_in(case, normal, 0, map)
    assert (case[numbers > 0, 3] > 0.5).all()
    assert (numbers > 0).mean() == pytest.approx(0.27 - 0.02 * 0.75, abs=0.02)


def test_two_clones_are_two_populations_the_larger_first(normal):
    case = with_clone(with_clone(blood(10), 700, [5]), 100, [6], seed=1)
    numbers = populations_in(case, normal, 0, map)
    assert np.bincount(numbers).tolist() == pytest.approx([CELLS - 700, 600, 100], abs=8)
    assert (numbers[:100] == 2).mean() > 0.9


@pytest.mark.parametrize("cells", [150, 2000, 40_000])
def test_normal_patients_of_any_size_have_no_population(normal, cells):
    for seed in range(20, 25):
        assert not populations_in(blood(seed, cells=cells), normal, 0, map).any()


@pytest.mark.parametrize("strays", [12, 60, 300])
def test_scattered_events_are_no_population_and_hide_none(normal, strays):
    scattered = np.random.default_rng(strays).random((strays, 8), np.float32)
    assert not populations_in(np.vstack([blood(10), scattered]), normal, 0, map).any()
    numbers = populations_in(
        np.vstack([with_clone(blood(10), 120, [5]), scattered]), normal, 0, map
    )
    assert (numbers[:120] == 1).mean() > 0.9
    assert np.count_nonzero(numbers) < 150


def test_the_answer_depends_on_no_unit_order_or_thread(normal):
    case = with_clone(blood(10, cells=20_000), 200, [5])
    numbers = populations_in(case, normal, 0, map)
    with parallel_map() as mapper:
        turned = normal_cells([blood(seed) for seed in reversed(range(6))], 0, mapper)
        assert np.array_equal(populations_in(case, turned, 0, mapper), numbers)
    stretched = normal_cells([5e4 * blood(seed) + 1e5 for seed in range(6)], 0, map)
    assert (populations_in(5e4 * case + 1e5, stretched, 0, map) == numbers).mean() > 0.999


def test_the_reference_needs_four_patients_with_cells_and_is_bounded():
    assert normal_cells([*(blood(seed) for seed in range(3)), blood(3, cells=99)], 0, map) is None
    many = normal_cells([blood(seed, 4, 9000) for seed in range(25)], 0, map)
    assert len(many.sizes) == MOST_NORMALS
    assert len(many.cells) <= STORED_CELLS
    assert many.smallest_population(10**6) == 10 / many.sizes[0]
    assert many.smallest_population(500) == 0.02


def test_cells_that_never_vary_give_no_population():
    flat = np.ones((200, 3), np.float32)
    assert not populations_in(flat, normal_cells([flat] * 4, 0, map), 0, map).any()


def test_a_group_has_more_only_of_what_its_patients_share():
    others = [blood(seed, cells=2000) for seed in range(8)]
    group = [with_clone(blood(seed, cells=2000), 200, [5], seed) for seed in range(10, 18)]
    group[0] = with_clone(group[0], 150, [7])
    found = enrichment(group, others, 0, map)
    assert found.numbers.max() == 1
    assert found.populations_of(group[1], map).tolist() == [1] * 200 + [0] * 1800
    assert not enrichment(others[:4], others[4:], 0, map).numbers.any()


def test_one_cell_among_a_million_keeps_its_dot():
    points = np.random.default_rng(0).normal(0.3, 0.02, (10**6, 2))
    points[-1] = 0.9, 0.1
    ink = dot_ink(points, np.array([[0, 1], [0, 1]]), len(points))
    assert ink[int(0.1 * PIXELS), int(0.9 * PIXELS)] > 100
    assert np.count_nonzero(ink[:, PIXELS // 2 :]) == 1
