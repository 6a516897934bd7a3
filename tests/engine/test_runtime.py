"""A Windows without Microsoft's C++ runtime, injected."""

import ctypes
import runpy
import sys

import pytest

from ipca_core.engine import compiled, runtime
from ipca_core.errors import InputError


@pytest.mark.parametrize(("is_installed", "borrowed"), [(True, []), (False, ["sklearn"])])
def test_scikit_learns_runtime_is_borrowed_only_where_there_is_none(
    monkeypatch, is_installed, borrowed
):
    def load(name):
        if not is_installed:
            raise FileNotFoundError(name)

    imported = []
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(ctypes, "CDLL", load)
    monkeypatch.setattr(runtime, "import_module", imported.append)
    runtime.provide_cpp_runtime()
    assert imported == borrowed


def test_a_numba_that_still_cannot_load_names_the_remedy(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setitem(sys.modules, "numba", None)
    with pytest.raises(InputError, match=r"Install the Microsoft Visual C\+\+ Redistributable"):
        runpy.run_path(compiled.__file__)
