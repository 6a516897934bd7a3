"""A new case on a frozen model. Nothing in the model is estimated again."""

from dataclasses import dataclass

import numpy as np

from ipca_core.arrays import Array
from ipca_core.cytometry.preparing.checks import case_warnings, few_cells
from ipca_core.cytometry.preparing.gates import Corners
from ipca_core.cytometry.preparing.recipe import Preparation, Recipe
from ipca_core.engine.cells.display import projected_histogram
from ipca_core.engine.patients.fine import place
from ipca_core.engine.patients.reference import compare
from ipca_core.engine.patients.scores import NEIGHBOURS, vote
from ipca_core.errors import InputError, counted, listing
from ipca_core.limits import FEWEST_CELLS
from ipca_core.study.documents.study import Case, Study
from ipca_core.study.findings.evidence import SIGNIFICANT
from ipca_core.study.findings.result import Scene
from ipca_core.study.reference.model import Model
from ipca_core.study.storage.files import FileStore


@dataclass(frozen=True)
class Placement:
    """`nearest` holds reference patients by their divergence in the projection, closest first."""

    name: str
    scene: Scene
    counts: tuple[int, ...]
    histogram: Array
    position: Array
    nearest: list[int]
    divergences: Array
    label: str
    atypical: bool
    differing: list[str]
    warnings: list[str]

    @property
    def verdict(self) -> str:
        if self.atypical:
            return (
                "This case resembles none of the reference cases."
                f" It differs most in {listing(self.differing)}."
            )
        similar = listing(self.scene.names[index] for index in self.nearest)
        votes = sum(self.scene.labels[index] == self.label for index in self.nearest)
        label = f": {votes} of {len(self.nearest)} labelled {self.label}" if self.label else ""
        return f"Its most similar reference cases are {similar}{label}."


def case_recipe(model: Model, case: Case) -> Recipe:
    """The model's recipe, with the gates as they were adjusted for this case."""
    recipe, fingerprint = model.manifest.recipe, case.sample.fingerprint
    adjusted = [case.corners.get(f"{model.identity}:{i}") for i in range(len(recipe.gates))]
    pairs = zip(recipe.gates, adjusted, strict=True)
    return recipe.changed(gates=[g.with_corners(c, fingerprint) if c else g for g, c in pairs])


def with_adjusted_gate(model: Model, case: Case, index: int, corners: Corners | None) -> Case:
    """None gives the case the model's gate back."""
    key = f"{model.identity}:{index}"
    others = {own: kept for own, kept in case.corners.items() if own != key}
    return case.changed(corners=others | ({key: corners} if corners else {}))


def gate_lines(recipe: Recipe, counts: tuple[int, ...]) -> list[str]:
    steps = zip(recipe.gates, counts, counts[1:], strict=False)
    lines = [f"{g.name}: {kept:,} ({kept / max(parent, 1):.1%})" for g, parent, kept in steps]
    return [f"All events: {counts[0]:,}", *(lines or ["no gates"])]


def place_case(model: Model, study: Study, case: Case, files: FileStore) -> Placement:
    sample, recipe, settings = case.sample, case_recipe(model, case), model.manifest.settings
    reading, name = files.reading(sample), study.name_of(sample, "Case")
    prepared = Preparation(recipe, reading.header, sample.fingerprint, sample.file).prepare(reading)
    if len(prepared.cells) < FEWEST_CELLS:
        cause = f"it has {counted(len(prepared.cells), 'cell')}, and {FEWEST_CELLS} are needed"
        raise InputError(sample.file, cause, "Adjust the gates, or acquire more events")
    scene = (model.with_neutral_names() if study.neutral_names else model).scene(study.labels)
    likeness = compare(
        model.reference, prepared.cells, scene.projection, settings.divergence, settings.seed
    )
    divergences = likeness.projected_distances
    nearest = np.argsort(divergences, kind="stable")[:NEIGHBOURS].tolist()
    voters = [scene.labels[index] for index in nearest if scene.labels[index]]
    shifts = likeness.marker_shifts
    differing = [
        f"{scene.markers[marker]} ({'higher' if shifts[marker] > 0 else 'lower'})"
        for marker in np.argsort(-np.abs(shifts))[:3]
        if abs(shifts[marker]) >= 0.5 * np.abs(shifts).max()
    ]
    warnings = [
        *case_warnings(files.profile(sample), recipe, model.manifest.compensation),
        *few_cells(len(prepared.cells)),
    ]
    if model.label_separation and model.label_separation.p_value > SIGNIFICANT:
        warnings.append("The reference cases' own labels do not separate beyond chance.")
    if any(patient.sha256 == sample.digest for patient in model.manifest.patients):
        warnings.append("This file is one of the model's own reference cases.")
    return Placement(
        name=name,
        scene=scene,
        counts=prepared.counts,
        histogram=projected_histogram(prepared.cells, scene.projection, scene.frame),
        position=place(divergences, model.arrays["map_paths"], model.arrays["map_projected"]),
        nearest=nearest,
        divergences=divergences,
        label=str(vote(np.array(voters))) if voters else "",
        atypical=likeness.atypical,
        differing=differing,
        warnings=warnings,
    )
