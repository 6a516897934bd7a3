"""How long work reports on itself. A listener cancels the work by raising."""

from collections.abc import Callable, Sequence
from typing import NamedTuple


class Step(NamedTuple):
    stage: str
    fraction: float
    curve: Sequence[float] = ()


Progress = Callable[[Step], None]


def silent(step: Step) -> None:
    """The listener of those who do not want to know."""
