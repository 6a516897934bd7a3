"""A simulated lab's archive: files without a matrix, and a workspace with each one's own gates."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ipca_core.cytometry.events import Channel
from ipca_core.cytometry.reading.fcs.writer import write_fcs
from tests.support import workspaces as w

STAINS = {"FL1-A": "CD3", "FL2-A": "CD19", "FL3-A": "CD5"}
PRIVATE = ("Ward7", "Mustermann", "analysis.wsp")
EVENTS = 400


def bright(threshold, count=-1):
    return w.population("Bright", w.rectangle(("FL1-A", threshold, None)), count=count)


def tree(threshold, count=-1):
    return (
        w.population("Cells", w.rectangle(("Comp-FL3-A", -1e4, None)), bright(threshold, count)),
        w.population("Debris", w.rectangle(("FL3-A", None, -1e4)), bright(1)),
    )


def write_file(path, seed, spill=0.0, stains=STAINS):
    """Returns the values before spillover. The second channel is negative in half of the cells."""
    random = np.random.default_rng(seed)
    true = 10 ** random.normal(3.3 + seed % 2 / 5, 0.3, (EVENTS, 3))
    true[::2, 1] = random.normal(0, 300, EVENTS // 2)
    channels = [Channel(name=name, stain=stain, top=262144) for name, stain in stains.items()]
    path.parent.mkdir(parents=True, exist_ok=True)
    write_fcs(path, true + np.outer(true[:, 0], [0, spill, 0]), channels, {})
    return true.astype(np.float32)


@dataclass
class Lab:
    folder: Path
    files: list
    true_values: list
    workspace: Path
    common_threshold: float = 1500

    def count(self, index, threshold):
        return int((self.true_values[index][:, 0] >= threshold).sum())

    @property
    def counts(self):
        return [self.count(index, 1000 + 100 * index) for index in range(len(self.files))]


def entry(name, number, threshold, spill, count=-1):
    rows = [(1, spill, 0), (0, 1, 0), (0, 0, 1)]
    return w.sample(
        f"C:/Ward7/{name}",
        *tree(threshold, count),
        events=EVENTS,
        matrix=w.spillover(STAINS, STAINS, rows),
        keywords={"PATIENT ID": f"Mustermann {number % 2}", "SITE": "AB"[number // 3 % 2]},
        number=number,
    )


def lab_archive(parent, patients=6):
    folder = parent / "archive"
    files = [folder / f"P{number}.fcs" for number in range(patients)]
    spills = [0.5 + number / 50 for number in range(patients)]
    values = [write_file(path, n, spills[n]) for n, path in enumerate(files)]
    lab = Lab(folder, files, values, folder / "analysis.wsp")
    samples = [
        entry(path.name, n, 1000 + 100 * n, spills[n], lab.counts[n])
        for n, path in enumerate(files)
    ]
    groups = [
        w.group("All Samples", range(patients), *tree(lab.common_threshold)),
        w.group("Well", range(0, patients, 2)),
        w.group("Ill", range(1, patients, 2)),
    ]
    w.write_workspace(lab.workspace, *samples, groups=groups)
    return lab
