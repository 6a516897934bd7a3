"""Runs in the peer's own environment: FlowSOM's map of 100 nodes, with its defaults.

Usage: python flowsom_peer.py FOLDER. Reads cohort.npz (one array a patient) and folds.json (a list
of the held-out patients of each fold). Writes shares.npy (folds, patients, nodes) and seconds.npy.
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from flowsom.models import SOMEstimator

NODES = 100


def shares(patients: list[np.ndarray], held_out: list[int]) -> tuple[np.ndarray, float]:
    """The time is that of training the map and assigning its cells, without metaclusters."""
    trained = [index for index in range(len(patients)) if index not in held_out]
    cells = np.concatenate([patients[index] for index in trained])
    started = time.perf_counter()
    som = SOMEstimator(seed=0).fit(cells)
    seconds = time.perf_counter() - started
    ends = np.cumsum([len(patients[index]) for index in trained])[:-1]
    nodes = dict(zip(trained, np.split(som.labels_.astype(int), ends), strict=True))
    nodes |= {index: som.predict(patients[index]) for index in held_out}
    counts = np.array([np.bincount(nodes[index], minlength=NODES) for index in sorted(nodes)])
    return counts / counts.sum(axis=1, keepdims=True), seconds


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    with np.load(folder / "cohort.npz") as stored:
        cohort = [np.ascontiguousarray(stored[name], np.float32) for name in stored.files]
    # Compiles its kernels.
    shares(list(np.random.default_rng(0).random((2, 200, 6), np.float32)), [1])
    folds = [shares(cohort, fold) for fold in json.loads((folder / "folds.json").read_text())]
    np.save(folder / "shares.npy", [own for own, _ in folds])
    np.save(folder / "seconds.npy", [taken for _, taken in folds])
