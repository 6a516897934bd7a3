"""Chromium, and the steps that a user takes in it."""

import os
import re
import shutil
from contextlib import contextmanager, suppress
from pathlib import Path

from playwright.sync_api import Error, expect, sync_playwright

LAPTOP = {"width": 1366, "height": 768}
PATIENCE = int(os.environ.get("IPCA_TEST_PATIENCE", "120000"))
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
SERVER_AWAY = ["ERR_CONNECTION", "ERR_EMPTY_RESPONSE"]
FOUR_VIEWS = ("map-full", "map-projected", "contours", "loadings", "objective")

expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    names = filter(None, (os.environ.get("IPCA_TEST_BROWSER"), "chromium", "google-chrome"))
    path = next(filter(None, map(shutil.which, names)), None)
    with sync_playwright() as playwright:
        flags = [*QUIET, "--enable-unsafe-swiftshader", "--disable-gpu-compositing"]
        yield playwright.chromium.launch(executable_path=path, args=flags)


class User:
    """One browser profile. `faults` collects console errors and requests that leave loopback."""

    def __init__(self, browser, url, viewport=LAPTOP):
        self.context = browser.new_context(viewport=viewport, base_url=url)
        self.context.set_default_timeout(30_000)
        self.faults = []
        self.page = self.new_tab()

    def new_tab(self):
        page = self.context.new_page()
        page.on("console", lambda m: m.type == "error" and self.faults.append(m.text))
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        local = re.compile(r"http://127\.0\.0\.1:|data:|blob:")
        page.on("request", lambda r: local.match(r.url) or self.faults.append(f"left: {r.url}"))
        return page

    def last_words(self):
        """The address and the start of the text of each open tab."""
        for page in self.context.pages:
            with suppress(Error):
                yield f"{page.url}\n{page.locator('body').inner_text(timeout=2000)[:600]}"

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def follow(self, name):
        self.page.get_by_role("link", name=name, exact=True).click()

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible(timeout=PATIENCE)

    def choose(self, identifier, *options):
        """A list of several choices stays open, and a second click would close it."""
        self.page.locator(f"#{identifier}").click()
        for option in options:
            self.page.get_by_role("option", name=option).first.click()

    def log_in(self, name, password):
        self.page.goto("/")
        self.page.get_by_label("Name").fill(name)
        self.page.get_by_label("Password").fill(password)
        self.press("Log in")

    def add_files(self, button, paths):
        chooser = self.page.locator(f'[data-title="{button}"] input').first
        chooser.set_input_files([str(path) for path in paths])

    def add_folder(self, folder):
        self.page.locator('[data-title="Choose a folder"] input').first.set_input_files(folder)

    def new_study(self, paths):
        self.page.goto("/")
        self.add_files("Choose files", paths)
        expect(self.page.locator("#patient-grid .ag-row").first).to_be_visible(timeout=PATIENCE)

    def upload_cohort(self, folder):
        self.new_study([*sorted((folder / "files").iterdir()), folder / "labels.csv"])

    def fit(self, button="Fit"):
        self.press(button)
        self.page.wait_for_url("**/results?run=*")
        self.await_results()

    def await_results(self):
        for view in FOUR_VIEWS:
            self.traces(view)

    def traces(self, identifier, where="true"):
        """The data of a graph, once it is drawn and `where` holds for it."""
        return self.page.wait_for_function(
            f"""() => {{
                const plot = document.querySelector('#{identifier} .js-plotly-plot');
                const data = plot?._fullData?.length && plot.data;
                return data && ({where}) && JSON.parse(JSON.stringify(data));
            }}""",
            timeout=PATIENCE,
        ).json_value()

    def pixel(self, identifier, x, y):
        return self.page.evaluate(
            """([identifier, x, y]) => {
                const plot = document.querySelector(`#${identifier} .js-plotly-plot`);
                const {xaxis, yaxis} = plot._fullLayout, box = plot.getBoundingClientRect();
                return [box.x + xaxis._offset + xaxis.l2p(x), box.y + yaxis._offset + yaxis.l2p(y)];
            }""",
            [identifier, x, y],
        )

    def click_at(self, identifier, x, y):
        self.page.mouse.move(*self.pixel(identifier, x, y), steps=3)
        self.page.wait_for_timeout(150)  # Plotly clicks on what it has had time to hover over.
        self.page.mouse.down()
        self.page.mouse.up()

    def drag(self, identifier, *points):
        first, *rest = (self.pixel(identifier, x, y) for x, y in points)
        self.page.mouse.move(*first)
        self.page.mouse.down()
        for pixel in rest:
            self.page.mouse.move(*pixel, steps=6)
        self.page.mouse.up()

    def cell(self, grid, row, column):
        return self.page.locator(f'#{grid} .ag-row[row-index="{row}"] [col-id="{column}"]')

    def type_in(self, grid, row, column, text):
        self.cell(grid, row, column).dblclick()
        self.cell(grid, row, column).locator("input").fill(text)
        self.page.keyboard.press("Enter")

    def download(self, name):
        with self.page.expect_download(timeout=PATIENCE) as started:
            self.follow(name)
        return Path(started.value.path())

    def photograph(self, name, whole=False):
        """Saves a screenshot if IPCA_SCREENSHOTS names a folder."""
        if folder := os.environ.get("IPCA_SCREENSHOTS"):
            self.page.mouse.move(0, 0)
            self.page.wait_for_timeout(900)
            self.page.screenshot(path=Path(folder) / f"{name}.png", full_page=whole)

    def keep(self, download, name):
        """Copies a download beside the screenshots."""
        if folder := os.environ.get("IPCA_SCREENSHOTS"):
            shutil.copyfile(download, Path(folder) / name)
