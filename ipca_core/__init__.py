"""Information Preserving Component Analysis. `IPCA` and `FINE` are the public interface."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ipca_core.engine.ipca import IPCA
    from ipca_core.engine.patients.fine import FINE

__all__ = ["FINE", "IPCA"]
__version__ = "1.1.0"


def __getattr__(name: str) -> object:
    # Imported on first use, so that `ipca inspect` does not wait for numba.
    if name in __all__:
        module = {"FINE": "patients.fine", "IPCA": "ipca"}[name]
        return getattr(import_module(f"ipca_core.engine.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
