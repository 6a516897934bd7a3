"""A tree of populations, applied to one file's events."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipca_core.arrays import Array
from ipca_core.cytometry.events import Header
from ipca_core.cytometry.panel import names
from ipca_core.cytometry.preparing.compensation import Decision
from ipca_core.cytometry.preparing.imported.regions import Combination, Dimension, TreePath
from ipca_core.cytometry.preparing.imported.trees import Matrix, Node, Tree


class MissingChannelError(LookupError):
    """Holds the name that the gate file gives it."""


@dataclass(frozen=True)
class Source:
    """A channel's values, as a weighted sum of the file's columns. `column` is its detector."""

    column: int
    columns: Sequence[int]
    weights: Array
    dye: int | None = None

    def values(self, events: Array, rows: Array) -> Array:
        return np.asarray(events[rows[:, None], self.columns].astype(float) @ self.weights)


class Gating:
    """`faults` holds the populations that cannot be computed for this file, with the reasons."""

    def __init__(self, tree: Tree, header: Header) -> None:
        self.tree, self._header = tree, header
        self._matrices = [matrix or own_matrix(header) for matrix in tree.matrices]
        self._unmixings = [m.unmixing() if m else None for m in self._matrices]
        self.sources: dict[tuple[str, int | None], Source] = {}
        lacking = []
        for node in tree.nodes:
            try:
                for key in (key for dimension in node.dimensions for key in _keys(dimension)):
                    self.sources[key] = self.sources.get(key) or self._source(*key)
            except MissingChannelError as error:
                lacking.append((node.path, f"the file has no channel {error}"))
        self.faults = tree.faults(lacking)

    @property
    def first_fault(self) -> str:
        """The one that the others follow from."""
        paths = [*(node.path for node in self.tree.ordered), *self.faults]
        return next(self.faults[path] for path in paths if path in self.faults)

    def masks(self, events: Array) -> dict[TreePath, Array]:
        """Which of the uncompensated events each population holds. The empty path has them all."""
        masks: dict[TreePath, Array] = {(): np.ones(len(events), bool)}
        with np.errstate(all="ignore"):
            for node in (node for node in self.tree.ordered if node.path not in self.faults):
                kept = masks[node.path[:-1]].copy()
                (rows,) = np.nonzero(kept)
                kept[rows] = self._passing(node, events, rows, masks) != node.outside
                masks[node.path] = kept
        return masks

    def values(self, dimension: Dimension, events: Array, rows: Array) -> Array:
        values, *over = (self.sources[key].values(events, rows) for key in _keys(dimension))
        if ratio := dimension.ratio:
            with np.errstate(all="ignore"):
                values = ratio.a * (values - ratio.b) / (over[0] - ratio.c)
        return values * dimension.gain

    def _passing(
        self, node: Node, events: Array, rows: Array, masks: dict[TreePath, Array]
    ) -> Array:
        if node.gate is None:
            return np.ones(len(rows), bool)
        if isinstance(node.gate, Combination):
            parts = [masks[path][rows] != complement for path, complement in node.gate.operands]
            return np.asarray((np.all if node.gate.operator == "and" else np.any)(parts, axis=0))
        return node.gate.contains([self.values(d, events, rows) for d in node.dimensions])

    def _source(self, channel: str, slot: int | None) -> Source:
        if slot is not None and slot < len(self._matrices):
            matrix, unmixing = self._matrices[slot], self._unmixings[slot]
            dye = _dye_in(matrix, channel) if matrix else None
            if matrix and unmixing is not None and dye is not None:
                columns = [column_of(self._header, detector) for detector in matrix.detectors]
                peak = columns[int(np.argmax(matrix.rows[dye]))]
                own = columns[dye] if len(matrix.dyes) == len(columns) else peak
                # A file that was exported after compensation holds these values already.
                if names.compensated_by_name([self._header.channels[own].name]) and (
                    not names.compensated_by_name(matrix.detectors)
                ):
                    return Source(own, [own], np.ones(1))
                return Source(own, columns, unmixing[:, dye], dye)
        column = column_of(self._header, channel)
        return Source(column, [column], np.ones(1))


def own_matrix(header: Header) -> Matrix | None:
    if (spillover := header.spillover) is None or spillover.is_identity:
        return None
    return Matrix(dyes=spillover.detectors, detectors=spillover.detectors, rows=spillover.matrix)


def column_of(header: Header, label: str) -> int:
    """A gate names a detector. Another spelling counts only where it can mean nothing else."""
    channels, key = header.channels, names.detector_key(label)
    for matches in (
        (channel.name == label for channel in channels),
        (_spelled(channel.name) == _spelled(label) for channel in channels),
        (_spelled(names.bare_detector(channel.name)) == _spelled(label) for channel in channels),
        (
            names.detector_key(channel.name) == key
            and names.says_log(channel.name) == names.says_log(label)
            and bool(names.compensated_by_name([channel.name]))
            >= bool(names.compensated_by_name([label]))
            for channel in channels
        ),
        (_spelled(channel.stain) == _spelled(label) for channel in channels),
    ):
        found = [index for index, match in enumerate(matches) if match]
        if len(found) == 1:
            return found[0]
    raise MissingChannelError(label)


def decision_with(matrix: Matrix, header: Header) -> Decision | None:
    """Compensation for a fit: each dye's values take the place of its own detector's."""
    is_square = len(matrix.dyes) == len(matrix.detectors)
    dyes = [dye if dye in matrix.detectors else names.bare_detector(dye) for dye in matrix.dyes]
    if {*dyes} <= {*matrix.detectors}:
        targets = [matrix.detectors.index(dye) for dye in dyes]
    elif is_square:
        targets = list(range(len(matrix.dyes)))
    else:
        return None
    inverse = np.eye(len(matrix.detectors))
    inverse[:, targets] = matrix.unmixing()
    columns = tuple(column_of(header, detector) for detector in matrix.detectors)
    return Decision("compensated with the gate file's matrix", columns, inverse)


def _keys(dimension: Dimension) -> list[tuple[str, int | None]]:
    channels = [dimension.channel, *([dimension.ratio.over] if dimension.ratio else [])]
    return [(channel, dimension.matrix) for channel in channels]


def _dye_in(matrix: Matrix, channel: str) -> int | None:
    is_square = len(matrix.dyes) == len(matrix.detectors)
    for labels in (matrix.dyes, matrix.detectors * is_square):
        if _spelled(channel) in (spellings := [_spelled(label) for label in labels]):
            return spellings.index(_spelled(channel))
    return None


def _spelled(label: str) -> str:
    """FlowJo writes a slash in a name as an underscore."""
    return " ".join(label.replace("/", "_").casefold().split())
