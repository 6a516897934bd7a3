"""Opening a FlowJo workspace of 50 and of 500 samples: reading, matching, the tree and a pick.

Each simulated sample has its own matrix of 12 colours and 20 gates of its own, and the keywords
and plot settings that make a real workspace large.
"""

import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import row, scratch
from ipca_core.study.cohort.gating import lab_gates
from ipca_core.study.cohort.intake import Intake
from ipca_core.study.storage.folders import StudyFolder
from ipca_core.study.storage.gate_files import add_gate_file
from ipca_core.study.storage.memo import forget_all
from tests.support import workspaces as w
from tests.support.cohorts import write_patient

DETECTORS = [f"FL{number}-A" for number in range(1, 13)]
LINES, DEPTH, REPEATS = 4, 5, 3
TRAITS = '<TextTraits font="SansSerif" size="11" style="plain" color="#000000" just="left"/>'
GRAPH = f'<Graph type="Pseudocolor">{TRAITS * 9}</Graph>'


def simulated_sample(number: int) -> str:
    random, lines = np.random.default_rng(number), []
    for line in range(LINES):
        nested = ""
        for depth in reversed(range(DEPTH)):
            corners = np.array([(-90, -90), (9e3, -90), (2e5, 9e3), (2e5, 2e5), (-90, 2e5)])
            axes = (f"Comp-{DETECTORS[2 * depth + side]}" for side in (0, 1))
            gate = w.polygon(*axes, corners * random.uniform(0.9, 1.1, corners.shape))
            nested = w.population(f"Gate {line}.{depth}", gate, GRAPH, nested, count=100)
        lines.append(nested)
    rows = np.eye(12) + random.uniform(0, 0.05, (12, 12)) * (1 - np.eye(12))
    return w.sample(
        f"C:/Archive/{number:04}.fcs",
        *lines,
        events=100,
        scales={prefix + name: w.BIEX for name in DETECTORS for prefix in ("", "Comp-")},
        matrix=w.spillover(DETECTORS, DETECTORS, rows),
        keywords={f"$P{n}{key}": "1" for n in range(20, 40) for key in "BEGNRSVD"},
        number=number,
    )


def opening(folder: Path, count: int) -> float:
    """In seconds of CPU time, the least of the repeats. The files of events are in already."""
    workspace = w.write_workspace(folder / "archive.wsp", *map(simulated_sample, range(count)))
    files, samples, times = StudyFolder(folder / "study").create().files, [], []
    for number in range(count):
        path = write_patient(folder / f"{number:04}.fcs", dict.fromkeys(DETECTORS, ""), 100, number)
        samples += Intake(files).take(path, path.name, move=False)
    for _ in range(REPEATS):
        forget_all()
        started = time.process_time()
        digest = add_gate_file(files, workspace, workspace.name, move=False)[0]
        lab = lab_gates(files, {workspace.name: digest}, samples)
        population = lab.population(lab.branches(samples)[-1].path, samples)
        times.append(time.process_time() - started)
        assert population and len(population.own) == count
    row(
        f"A workspace of {count} samples",
        f"{workspace.stat().st_size / 1e6:.0f} MB",
        f"{min(times):.2f} s",
    )
    return min(times)


if __name__ == "__main__":
    with scratch() as small, scratch() as large:
        few, many = opening(small, 50), opening(large, 500)
    row("Ten times the samples", f"{many / few:.1f} times the time")
