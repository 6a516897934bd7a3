"""What some tests need from outside. On a user's machine they skip without it; in CI they fail."""

import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("IPCA_TEST_DATA", ROOT.parent / "shared" / "data"))


def require(available, reason):
    if not available:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def shared(*parts):
    require(SHARED.is_dir(), "needs the public test data: set IPCA_TEST_DATA to its folder")
    return SHARED.joinpath(*parts)


def program(name):
    path = shutil.which(name)
    require(path, f"needs {name} on the PATH")
    return path
