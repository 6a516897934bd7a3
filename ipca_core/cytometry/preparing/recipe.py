"""The frozen settings that take a file to the cells of a fit, and their application."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ipca_core.arrays import Array
from ipca_core.cytometry.events import Header, Reading
from ipca_core.cytometry.panel.channels import PanelChannel, columns_in
from ipca_core.cytometry.preparing.compensation import Compensation, decide
from ipca_core.cytometry.preparing.gates import Gate, plot_points
from ipca_core.records import Document


class Recipe(Document):
    FORMAT = "recipe"

    channels: tuple[PanelChannel, ...]
    compensation: Compensation = Compensation()
    gates: tuple[Gate, ...] = ()

    @property
    def used(self) -> list[PanelChannel]:
        return [channel for channel in self.channels if channel.used]

    @property
    def markers(self) -> list[str]:
        return [channel.name for channel in self.used]

    def treats_cells_like(self, other: "Recipe") -> bool:
        def effect(recipe: Recipe) -> object:
            gates = [(g.x.key, g.y.key, g.corners, g.overrides) for g in recipe.gates]
            return [(c.name, c.scale) for c in recipe.used], recipe.compensation, gates

        return effect(self) == effect(other)


@dataclass(frozen=True)
class Prepared:
    """`cells` is (n, markers) in display units. `counts`: all events, then after each gate."""

    cells: Array
    counts: tuple[int, ...]


class Preparation:
    """A recipe bound to one sample. It refuses a file that lacks what the recipe needs."""

    def __init__(self, recipe: Recipe, header: Header, fingerprint: str, name: str) -> None:
        self._recipe, self._fingerprint = recipe, fingerprint
        self.columns = columns_in(header, recipe.used, name)
        self._gate_columns = [columns_in(header, (g.x, g.y), name) for g in recipe.gates]
        self.decision = decide(header, recipe.compensation, name)

    def gated(self, compensated: Array) -> list[Array]:
        """Masks of the finite events, and of those left after each gate."""
        needed = sorted({*self.columns, *(c for pair in self._gate_columns for c in pair)})
        masks = [np.isfinite(compensated[:, needed]).all(axis=1)]
        for gate, columns in zip(self._recipe.gates, self._gate_columns, strict=True):
            points = plot_points(compensated[:, columns], gate.x, gate.y)
            masks.append(masks[-1] & gate.contains(points, self._fingerprint))
        return masks

    def scaled(self, compensated: Array) -> Array:
        cells = np.empty((len(compensated), len(self.columns)), np.float32)
        for index, (channel, column) in enumerate(
            zip(self._recipe.used, self.columns, strict=True)
        ):
            cells[:, index] = channel.scale.apply(np.ascontiguousarray(compensated[:, column]))
        return cells

    def compensated_blocks(self, reading: Reading) -> Iterator[Array]:
        return map(self.decision.apply, reading.blocks())

    def counts(self, reading: Reading) -> tuple[int, ...]:
        per_block = [[m.sum() for m in self.gated(b)] for b in self.compensated_blocks(reading)]
        return tuple(np.sum(per_block, axis=0).tolist())

    def prepare(self, reading: Reading) -> Prepared:
        blocks, counts = [], []
        for block in self.compensated_blocks(reading):
            masks = self.gated(block)
            counts.append([mask.sum() for mask in masks])
            blocks.append(self.scaled(block if masks[-1].all() else block[masks[-1]]))
        return Prepared(np.concatenate(blocks), tuple(np.sum(counts, axis=0).tolist()))
