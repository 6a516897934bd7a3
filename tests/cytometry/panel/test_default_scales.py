import numpy as np
import pytest

from ipca_core.cytometry.events import Spillover
from ipca_core.cytometry.panel.scales import Scale
from tests.support.tubes import recipe_of, scales_of, surveyed, warnings_of

EVENTS = 3000


@pytest.fixture
def random():
    return np.random.default_rng(0)


def stained(random, bright, noise=60, share=0.4):
    signal = bright * random.lognormal(0, 0.3, EVENTS) * (random.random(EVENTS) < share)
    return signal + random.normal(0, noise, EVENTS)


def panel(random):
    return {
        "FSC-A": random.normal(90_000, 15_000, EVENTS),
        "FITC-A|CD3": stained(random, 40_000),
        "PE-A|CD7": stained(random, 700),
        "APC-A|CD2": stained(random, 0),
    }


def gap(scale, low, high):
    return float(np.ptp(scale.apply(np.array([low, high], float))))


@pytest.mark.parametrize("top", [2**20, 2**22, 2**24, 2**31, 1e9, 2**32])
def test_dim_cells_stay_apart_under_any_range(random, top):
    columns = panel(random)
    usual, wide = (scales_of([surveyed(columns, own)]) for own in (2**18, top))
    assert gap(wide["CD7"], 0, 700) > 0.75 * gap(usual["CD7"], 0, 700) > 0.15
    assert gap(wide["FSC-A"], 65_000, 115_000) > 0.04


def test_decades_follow_a_range_that_the_data_fills(random):
    columns = panel(random) | {"FITC-A|CD3": stained(random, 3e8)}
    scale = scales_of([surveyed(columns, 2**31)])["CD7"]
    assert (scale.top, scale.decades) == (2**31, 8)
    assert gap(scale, 0, 700) > 0.08


@pytest.mark.parametrize(("positions", "whole"), [(256, False), (1024, True), (4096, True)])
@pytest.mark.parametrize("is_fcs", [False, True])
def test_values_from_a_plot_are_neither_transformed_nor_compensated(
    random, positions, whole, is_fcs
):
    plot = Scale(kind="logicle", top=2**18, width=0.7)
    shown = {text: positions * plot.apply(raw).clip(0, 0.99) for text, raw in panel(random).items()}
    matrix = Spillover(detectors=("FITC-A", "PE-A"), matrix=((1, 0.2), (0, 1)))
    columns = {text: values.round() if whole else values for text, values in shown.items()}
    file = surveyed(columns, 2**18 if is_fcs else None, spillover=matrix if is_fcs else None)
    scales = scales_of([file])
    assert {(scales[name].kind, scales[name].top) for name in ("CD3", "CD7", "CD2")} == {
        ("linear", positions)
    }
    assert bool(file[0].header.compensated) == is_fcs


def test_positions_on_a_plot_are_told_at_any_range(random):
    plot = Scale(kind="logicle", top=2**18, width=0.7)
    shown = {text: 2**18 * plot.apply(raw) for text, raw in panel(random).items()}
    assert {scale.kind for scale in scales_of([surveyed(shown, 2**18)]).values()} == {"linear"}


@pytest.mark.parametrize("seed", range(10))
def test_small_raw_values_are_not_taken_for_a_plots(seed):
    random = np.random.default_rng(seed)
    levels = random.uniform(100, 400, 3), random.uniform(900, 3000, 3)
    columns = {
        f"FL{n}-A": random.choice(pair, EVENTS) * random.lognormal(0, 0.2, EVENTS)
        for n, pair in enumerate(zip(*levels, strict=True), 1)
    }
    assert {scale.kind for scale in scales_of([surveyed(columns, 2**18)]).values()} == {"logicle"}


def test_ion_counts_are_no_channel_numbers(random):
    counts = {name: random.poisson(stained(random, 150, 0) + 0.5) for name in ("CD3", "CD4")}
    assert "linear" not in {scale.kind for scale in scales_of([surveyed(counts)]).values()}


@pytest.mark.parametrize("gain", [1e-3, 1e-5])
def test_a_sliver_with_structure_is_opened_out_and_an_empty_channel_is_not(random, gain):
    columns = panel(random) | {
        "BV421-A|CD5": gain * stained(random, 9000),
        "BV510-A|CD1a": gain * stained(random, 0),
        "BV605-A|CD8": random.exponential(1, EVENTS).clip(0.5),
    }
    scales = scales_of([surveyed(columns, 2**18)])
    assert gap(scales["CD5"], 0, 9000 * gain) > 0.2
    assert scales["CD1a"].top == scales["CD8"].top == 2**18


def test_side_scatter_that_spans_decades_goes_on_a_log_scale_whatever_its_name(random):
    side = random.choice([2e3, 1.5e4, 7e5], EVENTS, p=[0.4, 0.58, 0.02])
    columns = panel(random) | {"SSC-A": side * random.lognormal(0, 0.2, EVENTS)}
    scales = scales_of([surveyed(columns, 2**20)])
    assert (scales["SSC-A"].kind, scales["FSC-A"].kind) == ("log", "linear")


def test_a_sliver_that_no_scale_opens_or_that_was_chosen_is_warned_of(random):
    files = [surveyed(panel(random), 2**18)]
    assert warnings_of(files) == [""]
    linear = Scale(kind="linear", top=2**18)
    recipe = recipe_of(files, scales={"cd7": linear, "cd2": linear})
    assert "sliver of the axis of CD7," in warnings_of(files, recipe)[0]
    offset = [surveyed(panel(random) | {"PE-A|CD7": 1e5 + stained(random, 700)}, 2**18)]
    assert "sliver of the axis of CD7," in warnings_of(offset)[0]


def test_a_transformed_file_among_raw_ones_is_named_and_spoils_no_scale(random):
    raw = [surveyed(panel(random)) for _ in range(2)]
    odd = {text: np.arcsinh(v / 150) if "|" in text else v for text, v in panel(random).items()}
    files = [*raw, surveyed(odd)]
    assert scales_of(files) == scales_of(raw)
    assert ["another scale" in text for text in warnings_of(files)] == [False, False, True]
