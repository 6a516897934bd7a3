"""Stores a small simulated study in today's formats, for later releases to be tested against.

Usage: python -m scripts.make_release_fixture tests/releases/VERSION
Run it once whenever a stored format changes. Never rewrite an earlier release's folder.
"""

import shutil
import sys
import tempfile
from pathlib import Path

from ipca_core.cytometry.preparing.gates import starting_axes, starting_gate
from ipca_core.engine.progress import silent
from ipca_core.study.cohort import edits
from ipca_core.study.cohort.cases import with_cases
from ipca_core.study.cohort.intake import Intake, with_arrivals
from ipca_core.study.cohort.previews import gate_points
from ipca_core.study.documents.study import Study
from ipca_core.study.examples.simulation import simulate
from ipca_core.study.exports.menu import EXPORTS
from ipca_core.study.findings.result import Result
from ipca_core.study.library.workspace import OpenStudy, Tab, Workspace
from ipca_core.study.reference.model import load_model
from ipca_core.study.runs.fitting import carry_out
from ipca_core.study.runs.planning import plan_fit
from ipca_core.study.storage.runs import FitSettings

GATE = "CD45 / side scatter"


def filled_study(scratch: Path) -> OpenStudy:
    workspace = Workspace(scratch / "data")
    workspace.accounts.add("ada", "fixture password")
    opened = workspace.create(Study(name="Fixture (simulated)"), "ada")
    simulate("cll-mcl", scratch, patients=4, cells=300)
    intake = Intake(opened.folder.files, [])
    paths = [*sorted((scratch / "files").iterdir()), scratch / "labels.csv"]
    arrivals = [one for path in paths for one in intake.take(path, path.name, move=True)]
    opened.edit(lambda study: with_arrivals(study, arrivals), "uploaded")
    recipe, samples = opened.study.tube.recipe, opened.study.samples
    x, y = starting_axes(recipe.channels)[GATE]
    gate = starting_gate(GATE, x, y, gate_points(opened.folder.files, samples, recipe, x, y))

    def edited(study: Study) -> Study:
        study = edits.set_label(edits.with_gates(study, [gate]), samples[3].id, "Relabelled")
        return with_cases(study, samples[:1], opened.folder.files)

    opened.edit(edited, "changed", tab=Tab("fixture", opened.revision))
    return opened


def main(target: Path) -> None:
    target.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        opened = filled_study(Path(scratch))
        folder = opened.folder
        run = folder.new_run(plan_fit(opened.study, folder.files, FitSettings()))
        carry_out(run, folder.files, silent)
        for name in ("model.ipca", "recipe.json", "archive.zip"):
            EXPORTS[name].write(target / name, Result(opened.study, run), folder)
            if name == "model.ipca":
                shutil.copyfile(target / name, folder.new_model_path())
        (target / "identity.txt").write_text(load_model(target / "model.ipca", "model").identity)
        shutil.make_archive(str(target / "data-folder"), "zip", opened.workspace.path)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
