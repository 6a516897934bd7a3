"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from ipca_core.engine.runtime import unloadable

try:
    import numba.extending
except (ImportError, OSError) as error:
    raise unloadable(error) from error

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"nogil": True, "fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **OPTIONS)(function))
    except RuntimeError:  # No folder to cache in: a read-only installation without a home.
        return cast(Function, numba.njit(**OPTIONS)(function))


def compiled_part(function: Function) -> Function:
    """For what only compiled functions call. Without an entry from Python, it compiles faster."""
    options = {name: OPTIONS[name] for name in ("fastmath", "error_model")}
    return cast(Function, numba.extending.register_jitable(**options)(function))
