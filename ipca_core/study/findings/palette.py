"""One colour and one shape for each label. The colours are Okabe and Ito's, less the yellow."""

from collections.abc import Iterable

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4f2a")
SYMBOLS = ("circle", "diamond", "square", "triangle-up", "triangle-down", "cross")
INK = "#1c2733"
MUTED = "#66727f"
FAINT = "#b9c2cc"
ACCENT = "#17606d"
AXIS_COLOURS = (ACCENT, "#8fbfc5", "#c9b27c")
UNLABELLED = "No label"


class Palette:
    def __init__(self, labels: Iterable[str]) -> None:
        ordered = sorted(set(labels) - {""}, key=lambda label: (label.casefold(), label))
        self._places = {label: place for place, label in enumerate(ordered)}

    def colour(self, label: str) -> str:
        return COLOURS[self._places[label] % len(COLOURS)] if label else MUTED

    def symbol(self, label: str) -> str:
        return SYMBOLS[self._places[label] % len(SYMBOLS)] if label else "circle"
