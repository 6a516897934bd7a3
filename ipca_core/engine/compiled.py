"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from ipca_core.engine.runtime import unloadable

try:
    import numba
except (ImportError, OSError) as error:
    raise unloadable(error) from error

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    options = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No folder to cache in: a read-only installation without a home.
        return cast(Function, numba.njit(**options)(function))
