"""Redraws the guide's pictures from a simulated example: python -m docs.make_screenshots"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ipca_core.study.examples.simulation import simulate
from tests.support.browser import User, chromium
from tests.support.processes import Server


def tour(user: User, new_case: Path) -> None:
    user.page.goto("/")
    user.page.get_by_role("button", name="CLL against mantle cell lymphoma").click()
    user.await_results()
    user.photograph("results")
    user.follow("Compare")
    user.traces("overlay")
    user.photograph("gallery")
    user.follow("Markers")
    user.traces("lasso")
    around_fmc7 = 0.27 + 0.33j + 0.16 * np.exp(1j * np.linspace(0, 6, 9))
    user.drag("lasso", *zip(around_fmc7.real, around_fmc7.imag, strict=True))
    user.traces("region .short")
    user.photograph("region")
    user.follow("Evidence")
    user.sees("keep 90% of what this view shows")
    user.photograph("evidence")
    user.follow("New case")
    user.press("Freeze the fit")
    user.sees("Place a new case")
    user.add_files("Choose a case", [new_case])
    user.sees("most similar reference cases")
    user.photograph("case")
    user.follow("Cohort")
    user.traces("scale-editor")
    user.photograph("cohort")
    user.follow("Gates")
    user.press("Add: CD45 / side scatter")
    user.traces("gate-plot")
    user.photograph("gates")


if __name__ == "__main__":
    os.environ.setdefault("IPCA_SCREENSHOTS", str(Path(__file__).parent / "images"))
    with TemporaryDirectory() as folder, Server(folder) as server, chromium() as browser:
        simulate("cll-mcl", Path(folder), patients=1, seed=7)
        case = next(Path(folder, "files").iterdir()).rename(Path(folder, "new-case.fcs"))
        tour(User(browser, server.url, {"width": 1440, "height": 820}), case)
