import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ipca_core.cytometry.reading.gating.writer import tree_as_gating_ml
from tests.support import workspaces as w

SQUARE = [(1000, 1000), (9000, 1000), (9000, 9000), (1000, 9000)]
SCALES = {
    "linear": w.LINEAR,
    "log": w.LOG,
    "biex": w.BIEX,
    "asinh": 'fasinh t:length="256" t:T="262144" t:M="4" t:A="0.7" t:W="-10"',
    "logicle": 'logicle t:T="262144" t:W="1" t:M="4.5" t:A="0"',
    "hyperlog": 'hyperlog t:T="262144" t:W="1" t:M="4.5" t:A="0"',
}


@pytest.fixture
def select(tmp_path):
    def apply(events, *populations, names="AB", **sample):
        sample.setdefault("scales", {"A": w.LINEAR, "B": w.LINEAR})
        path = w.write_workspace(tmp_path / "a.wsp", w.sample("a.fcs", *populations, **sample))
        return w.selected(w.first_tree(path), names, events)

    return apply


def test_boolean_nodes_and_events_outside(select):
    a, b = w.rectangle(("A", 10, None)), w.rectangle(("B", 10, None))
    found = select(
        [(5, 5), (20, 5), (5, 20), (20, 20), (5000, 20)],
        w.population(
            "Top",
            w.rectangle(("A", 1, 100)),
            w.population("Both", "", tag="AndNode", combines=["Top/A/x", "Top/B"]),
            w.population("Either", "", tag="OrNode", combines=["Top/A/x", "Top/B"]),
            w.population("A/x", a),
            w.population("B", b),
            w.population("B", w.rectangle(("B", 10, None), inside=0)),
            w.population("Not A", a, tag="NotNode", combines=["Top/A/x"]),
            w.population("Not gone", b, tag="NotNode", combines=["Top/Gone"]),
        ),
    )
    assert found == {
        "Top": [0, 1, 2, 3],
        "Top/A/x": [1, 3],
        "Top/B": [2, 3],
        "Top/B (2)": [0, 1],
        "Top/Both": [3],
        "Top/Either": [1, 2, 3],
        "Top/Not A": [0, 2],
        "Top/Not gone": [0, 1],
    }


def test_what_cannot_be_computed_is_named_with_its_descendants_and_the_rest_works(select):
    fine = w.rectangle(("A", 10, None))
    found = select(
        [(20, 5)],
        w.population(
            "Curly", w.rectangle(("A", 1, None), tag="CurlyQuad"), w.population("In", fine)
        ),
        w.population("With", "", tag="OrNode", combines=["Curly/In", "Fine"]),
        w.population("Loop", "", tag="NotNode", combines=["Loop"]),
        w.population("Cluster", "", tag="ExternalPopNode"),
        w.population("Odd", w.polygon("A", "B", SQUARE)),
        w.population("Odd range", w.rectangle(("B", 1, 9))),
        w.population("Elsewhere", w.rectangle(("tSNE 1", 1, 2))),
        w.population("Broken", w.rectangle(("A", "x", 2))),
        w.population("Fine", fine),
        scales={"A": w.LINEAR, "B": 'miltenyi t:maxRange="1000"'},
    )
    assert found["Fine"] == found["Odd range"] == [0]
    for path, reason in {
        "Curly": "curly quadrant",
        "Curly/In": "depends on Curly",
        "With": "depends on In",
        "Loop": "refers back to itself",
        "Cluster": "plugin",
        "Odd": "miltenyi scale",
        "Elsewhere": "no channel tSNE 1",
        "Broken": "damaged",
    }.items():
        assert reason in found[path]


@pytest.mark.parametrize(
    ("affixes", "name"),
    [
        ('prefix="Comp-" suffix=""', "Comp-B"),
        ('prefix="&lt;" suffix="&gt;"', "<B>"),
        ('prefix="" suffix="_c"', "B_c"),
    ],
)
def test_only_a_marked_axis_is_compensated(select, affixes, name):
    found = select(
        [(1000, 500), (0, 500)],
        w.population("After", w.rectangle((name, 400, 600))),
        w.population("Before", w.rectangle(("B", 400, 600))),
        matrix=w.spillover("BA", "AB", [(0, 1), (1, 0.5)], affixes),
    )
    assert found == {"After": [1], "Before": [0, 1]}


def test_a_spectral_matrix_is_undone_by_least_squares_and_a_weighted_one_is_named(select):
    spectra = np.array([(1, 0.5, 0.1), (0.2, 0.6, 1)])
    events = np.array([(100, 900), (900, 100)]) @ spectra
    gate = w.population("Dye", w.rectangle(("Comp-C", 899, 901)))
    for method, expected in (("OLS", [0]), ("WLS", "weighted unmixing")):
        matrix = w.spillover(
            "AC", "ABC", spectra, f'spectral="1" weightOptAlgorithmType="{method}"'
        )
        found = select(events, gate, names="ABC", matrix=matrix)["Dye"]
        assert found == expected or expected in found


@pytest.mark.parametrize(
    ("top", "gain", "expected"), [(70, 0.02, [1]), (70, 1, [2]), (262144, 1, [0])]
)
def test_time_is_gated_in_the_units_of_its_axis(select, top, gain, expected):
    found = select(
        [25, 1250, 2500],
        w.population("Steady", w.rectangle(("Time", 20, 30))),
        names=["Time"],
        scales={"Time": f'linear t:minRange="0" t:maxRange="{top}" gain="{gain}"'},
        keywords={"$TIMESTEP": 0.01, "$P1N": "Time", "$P1R": 262144, "$P1G": 0.01},
    )
    assert found["Steady"] == expected


@pytest.mark.parametrize(("top", "expected"), [(1024, [0]), (256, [1])])
def test_an_amplifiers_gain_counts_only_where_the_axis_shows_it(select, top, expected):
    found = select(
        [40, 160],
        w.population("Cells", w.rectangle(("FL1/2", 150, 170))),
        names=["FL1/2"],
        scales={"FL1/2": f'linear t:minRange="0" t:maxRange="{top}"'},
        keywords={"$P1N": "FL1/2", "$P1R": 1024, "$P1G": 4, "$P1E": "0,0"},
    )
    assert found["Cells"] == expected


def test_events_off_the_scale_are_gated_on_the_plots_edge(select):
    corner = [(1, 100_000), (100, 100_000), (100, 262_144), (1, 262_144)]
    found = select(
        [(-500, 300_000), (-500, 50_000)],
        w.population("Box", w.rectangle(("A", 1, 100), ("B", 100_000, 262_144))),
        w.population("Polygon", w.polygon("A", "B", corner)),
        w.population("Spider", w.polygon("A", "B", corner, 'quadId="1" gateResolution="256"')),
        scales={"A": w.LOG, "B": w.LINEAR},
    )
    assert found == {"Box": [0], "Polygon": [0], "Spider": [0]}


def test_edges_and_ellipses_are_shaped_on_the_scale_of_the_plot(select):
    """On five decades, 10 ** 2.5 is the middle bin. Linear edges would hold all four."""
    found = select(
        [(250, 250), (400, 400), (10**2.5, 10**3.2), (10**3.2, 10**2.5)],
        w.population("Under", w.polygon("A", "B", [(10, 10), (10_000, 10), (10, 10_000)])),
        w.population(
            "Upright",
            w.ellipse(
                "A", "B", [(128, 88), (128, 168)], [(128, 78), (128, 178), (98, 128), (158, 128)]
            ),
        ),
        scales={"A": w.LOG, "B": w.LOG},
    )
    assert found == {"Under": [0], "Upright": [0, 1, 2]}


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.sampled_from(list(SCALES)), st.sampled_from(list(SCALES)), st.integers(0, 999))
def test_any_gate_on_any_scales_survives_the_export(tmp_path_factory, x, y, seed):
    random, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("export")
    events, corners = (150 * np.sinh(random.uniform(-3, 8.5, (n, 2))) for n in (1500, 6))
    centre = random.uniform(0, 256, 2)
    foci, ends = (
        centre + np.array([(-24, -32), (24, 32)]),
        centre + np.array([(-30, -40), (30, 40), (-24, 18), (24, -18)]),
    )
    populations = (
        w.population("Binned", w.polygon("A", "Comp-B", corners)),
        w.population("Spider", w.polygon("A", "Comp-B", corners, 'quadId="0"')),
        w.population("Round", w.ellipse("A", "Comp-B", foci, ends)),
        w.population("Not 1+", w.rectangle(("A", *corners[0]), ("Comp-B", *corners[1]), inside=0)),
    )
    sample = w.sample(
        "a.fcs",
        *populations,
        scales={"A": SCALES[x], "Comp-B": SCALES[y]},
        matrix=w.spillover("AB", "AB", [(1, 0.02), (0.1, 1)]),
        keywords={"$P1N": "A", "$P1G": 1.5},
    )
    tree = w.first_tree(w.write_workspace(folder / "a.wsp", sample))
    (folder / "out.xml").write_bytes(tree_as_gating_ml(tree, w.header_of(*"AB")))
    before, after = (w.selected(t, "AB", events) for t in (tree, w.first_tree(folder / "out.xml")))
    assert all(isinstance(rows, list) for rows in before.values())
    assert before == {path: after[path] for path in before}
