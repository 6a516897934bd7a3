"""The installation, on each computer that the README names."""

import os
import subprocess
import sys
import tomllib

import pytest

from scripts.environment import READY_MADE, cause_of
from tests.support.needs import ROOT

PLATFORMS = (
    "x86_64-pc-windows-msvc",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
)


def resolve(requirements, platform, python="3.11"):
    """Asks the package index that uv is set up for."""
    target = ["--python-platform", platform, "--python-version", python]
    command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", *READY_MADE, *target]
    return subprocess.run(command, input=requirements, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("python", ["3.11", "3.12"])
@pytest.mark.parametrize("platform", PLATFORMS)
def test_every_pinned_library_comes_ready_made(platform, python):
    outcome = resolve((ROOT / "requirements.txt").read_text(), platform, python)
    assert outcome.returncode == 0, outcome.stderr


def test_a_library_without_a_wheel_is_noticed():
    assert "no usable wheels" in resolve("numba==0.68.1", "x86_64-apple-darwin").stderr


def test_dash_is_pinned_exactly():
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (dash,) = (line for line in wanted if line.startswith("dash["))
    assert dash.replace("[diskcache]", "") in (ROOT / "requirements.txt").read_text().split()


def test_a_missing_build_is_not_blamed_on_the_internet(tmp_path):
    pip = [sys.executable, "-m", "pip", "download", "--no-index", "--find-links", tmp_path]
    env = os.environ | {"PIP_CONFIG_FILE": os.devnull}
    complaint = subprocess.run(
        [*pip, "numba==0.0.1"], capture_output=True, text=True, check=False, env=env
    ).stderr
    assert "no build for this computer" in cause_of(complaint)
    assert "internet" in cause_of(f"WARNING: Retrying (Retry(total=4))\n{complaint}")
