"""The spillover matrix in a file's keywords."""

import re
from collections.abc import Sequence

import numpy as np

from ipca_core.cytometry.events import Spillover
from ipca_core.cytometry.panel.names import detector_key
from ipca_core.cytometry.reading.fcs.keywords import number, whole_number

KEYS = ("$SPILLOVER", "SPILL", "$SPILL", "SPILLOVER")


class _UnknownDetectorError(Exception):
    """Holds the label that the matrix gives it."""


def stated_spillover(
    keywords: dict[str, str], names: Sequence[str]
) -> tuple[Spillover | None, str]:
    """The first usable matrix; or else why there is none, if the file claims to have one."""
    fault = ""
    for key in (key for key in KEYS if key in keywords):
        try:
            return _parsed(keywords[key], names), ""
        except _UnknownDetectorError as error:
            fault = f"No usable compensation matrix: {key} names {error}, which is no channel here."
        except ValueError:
            fault = f"No usable compensation matrix: {key} is empty, singular or incomplete."
    return None, fault


def coulter_spillover(keywords: dict[str, str], names: Sequence[str]) -> Spillover | None:
    """$DFCiTOj is the percentage of FLi seen in FLj. It counts detectors, not parameters."""
    percentages = {
        (int(pair[1]), int(pair[2])): number(value) or 0.0
        for key, value in keywords.items()
        if (pair := re.fullmatch(r"\$DFC(\d{1,2})TO(\d{1,2})", key))
    }
    detectors: dict[int, str] = {}
    for name in names:
        if area := re.fullmatch(r"fl(\d{1,2})a", detector_key(name)):
            detectors.setdefault(int(area[1]), name)
    if not percentages or not detectors:
        return None
    matrix = [
        [1.0 if i == j else percentages.get((i, j), 0.0) / 100 for j in detectors]
        for i in detectors
    ]
    return Spillover(detectors=tuple(detectors.values()), matrix=tuple(map(tuple, matrix)))


def _parsed(text: str, names: Sequence[str]) -> Spillover:
    count, *fields = (field.strip() for field in text.rstrip(", ").split(","))
    size = whole_number(count) or 0
    labels, numbers = fields[:size], fields[size:]
    if len(numbers) == 2 * size**2:  # Decimal commas: "1,000,0,150" is 1.000 and 0.150.
        numbers = [f"{a}.{b}" for a, b in zip(numbers[::2], numbers[1::2], strict=True)]
    if len(numbers) != size**2:
        raise ValueError(text)
    matrix = np.array([float(entry) for entry in numbers]).reshape(size, size)
    if size and np.allclose(np.diag(matrix), 100):
        matrix /= 100
    if np.array_equal(matrix, np.eye(size)):  # It does nothing, so its labels need not fit.
        return Spillover(detectors=tuple(map(str, range(size))), matrix=matrix.tolist())
    detectors = tuple(_detector(label, names) for label in labels)
    return Spillover(detectors=detectors, matrix=matrix.tolist())


def _detector(label: str, names: Sequence[str]) -> str:
    if label in names:
        return label
    if label.isdecimal() and 1 <= int(label) <= len(names):  # Accuri and Gallios give numbers.
        return names[int(label) - 1]
    matches = [name for name in names if detector_key(name) == detector_key(label)]
    if not matches:
        raise _UnknownDetectorError(repr(label[:40]))
    (match,) = matches
    return match
