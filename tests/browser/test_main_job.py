import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.cohorts import read_matrix
from tests.support.needs import shared


def test_a_real_cohort_from_upload_to_matrix(user):
    user.upload_cohort(shared("cohorts", "aml"))
    user.sees("20 patients · aml (10), normal (10)")
    user.sees("20 files are compensated already")
    user.photograph("aml-cohort")
    user.fit()
    user.photograph("aml-results")

    patients = [trace for trace in user.traces("map-full") if "customdata" in trace]
    assert {trace["name"]: len(trace["x"]) for trace in patients} == {"aml": 10, "normal": 10}
    curve = user.traces("objective")[1]["y"]
    assert curve[-1] < curve[0]

    farthest = int(np.argmax(np.abs(patients[0]["x"])))
    shown = patients[0]["hovertext"][farthest]
    assert shown not in [trace["name"] for trace in user.traces("contours")]
    user.click_at("map-full", patients[0]["x"][farthest], patients[0]["y"][farthest])
    user.traces("contours", f"data.some(trace => trace.name === '{shown}')")

    user.press("Export")
    user.photograph("export-menu")
    matrix = read_matrix(user.download("Projection matrix (CSV)"))
    assert matrix.shape == (2, 7)
    assert matrix @ matrix.T == pytest.approx(np.eye(2), abs=1e-9)
    assert sorted(user.traces("loadings")[0]["x"]) == pytest.approx(sorted(matrix[0]), abs=1e-4)

    user.page.reload()
    user.traces("contours", f"data.some(trace => trace.name === '{shown}')")
    user.page.go_back()
    user.sees("20 patients · aml (10), normal (10)")


def test_an_example_runs_from_one_click(user):
    user.page.goto("/")
    user.photograph("studies")
    user.page.get_by_role("button", name="CLL against mantle cell lymphoma").click()
    user.await_results()
    user.sees("43 patients. FMC7 and CD23 lead.")
    expect(user.page.locator("header .simulated")).to_be_visible()
    expect(user.page.locator("footer")).to_contain_text("For research use only")
    assert user.page.locator(".modebar-btn").count() == 0

    final = user.traces("contours")[0]["x"][0]
    user.page.get_by_role("slider").press("Home")
    user.traces("objective", "data[2].x[0] === 0")
    user.traces("contours", f"data[0].x[0] !== {final}")

    for form, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
        with user.page.expect_download() as saving:
            user.page.locator(".density").get_by_role("button", name=form).click()
        content = saving.value.path().read_bytes()
        assert content.startswith(start)
        assert form == "PNG" or b"Simulated data" in content


@pytest.mark.parametrize(
    ("view", "axes", "kind"), [("Curves", 1, "scatter"), ("A cloud", 3, "scatter3d")]
)
def test_one_and_three_dimensions(user, small_cohort, view, axes, kind):
    user.upload_cohort(small_cohort)
    user.press("Settings")
    user.choose("dimensions", view)
    user.choose("divergence", "Hellinger")
    user.fit()
    assert len(user.traces("loadings")) == axes
    assert user.traces("contours")[0]["type"] == kind
    user.photograph(f"results-{axes}d")
    user.follow("Compare")
    expect(user.page.locator(".tile")).to_have_count(10)
    user.follow("Difference")
    user.traces("difference")
    user.follow("Markers")
    user.traces("lasso")
    limits = """() => {
        const {xaxis, yaxis} = document.querySelector('#lasso .js-plotly-plot').layout;
        return [xaxis.range, yaxis.range];
    }"""
    xs, ys = (np.interp([0.2, 0.8], [0, 1], axis) for axis in user.page.evaluate(limits))
    user.drag("lasso", (xs[0], ys[0]), (xs[0], ys[1]), (xs[1], ys[1]), (xs[1], ys[0]))
    user.sees("The region's share of each patient")
    user.photograph(f"region-{axes}d")


def test_a_published_matrix_is_checked_and_applied(user, small_cohort, tmp_path):
    typed = tmp_path / "paper.csv"
    typed.write_text("FMC7,CD23\n1,0\n0.3,1\n")
    user.upload_cohort(small_cohort)
    user.press("Settings")
    user.add_files("Apply a projection matrix instead", [typed])
    user.sees("not orthonormal, so it would stretch or skew the picture (axes 1 and 2 have")
    user.sees("a product of 0.300")
    user.press("Apply the nearest one")
    user.await_results()
    user.sees("The given matrix keeps")
    loadings = np.array([trace["x"] for trace in user.traces("loadings")])
    assert loadings @ loadings.T == pytest.approx(np.eye(2), abs=1e-3)
    assert not loadings[:, 2:].any()
