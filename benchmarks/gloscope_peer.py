"""Runs in the peer's own environment: GloScope's distance matrix for each cohort in a folder.

Usage: python gloscope_peer.py FOLDER. Reads NAME.npz (one array a patient), and writes
NAME.distances.npy and NAME.seconds.
"""

import sys
import time
from pathlib import Path

import anndata
import numpy as np
import pandas as pd
from patpy.tl import GloScope_py


def distances(patients: list[np.ndarray]) -> tuple[np.ndarray, float]:
    cells = np.concatenate(patients).astype(np.float32)
    names = [f"{index:04}" for index in range(len(patients))]
    sample = np.repeat(names, [len(patient) for patient in patients])
    table = pd.DataFrame({"sample": sample}, index=np.arange(len(cells)).astype(str))
    method = GloScope_py(sample_key="sample")
    method.prepare_anndata(anndata.AnnData(cells, obs=table, obsm={"X_pca": cells}))
    started = time.perf_counter()
    matrix = np.asarray(method.calculate_distance_matrix(), float)
    seconds = time.perf_counter() - started
    order = np.argsort(list(method.samples))
    return matrix[np.ix_(order, order)], seconds


if __name__ == "__main__":
    distances(list(np.random.default_rng(0).normal(size=(3, 500, 6))))  # Compiles its kernels.
    for path in sorted(Path(sys.argv[1]).glob("*.npz")):
        with np.load(path) as stored:
            matrix, seconds = distances([stored[name] for name in stored.files])
        np.save(path.with_suffix(".distances.npy"), matrix)
        path.with_suffix(".seconds").write_text(str(seconds))
