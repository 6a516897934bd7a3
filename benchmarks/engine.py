"""`IPCA.fit` against GloScope, against SciPy's KDE, and against itself on larger cohorts."""

import os
from functools import partial

import numpy as np
from scipy.stats import gaussian_kde

from benchmarks.cohorts import lymphoma_arrays
from benchmarks.measuring import peak_memory, row, scratch, seconds
from benchmarks.peer import gloscope
from ipca_core import IPCA
from ipca_core.arrays import Array


def kde_objective(patients: list[Array], fit: IPCA) -> float:
    """One J as the paper computes it: each patient's density at every patient's 500 cells."""
    samples = [fit.transform(cells[:500]).T for cells in patients]
    points = np.hstack(samples)
    logs = np.log([gaussian_kde(sample)(points) + 1e-300 for sample in samples])
    means = logs.reshape(len(samples), len(samples), -1).mean(axis=2)
    one_way = means.diagonal() - means
    return float(((one_way + one_way.T - fit.distances_) ** 2).sum())


def main() -> None:
    with scratch() as folder:
        patients = lymphoma_arrays(folder)
        fit = IPCA().fit(patients)
        base = seconds(partial(IPCA().fit, patients), 7)
        row("Whole fit, 43 patients of 5,000 cells", f"{base:.2f} s")
        if peer := gloscope(patients):
            row("GloScope's matrix", f"{peer[1]:.1f} s", f"{peer[1] / base:.0f} times the fit")
        kde = seconds(partial(kde_objective, patients, fit))
        row("One J by gaussian_kde", f"{kde:.2f} s", f"the fit takes {base / kde:.2f} of it")
        for name, size in (("patients", (430, 5000)), ("cells", (43, 50_000))):
            larger = lymphoma_arrays(folder, *size)
            with peak_memory(os.getpid()) as peak:
                taken = seconds(partial(IPCA().fit, larger))
            ratio = f"{taken / base:.1f} times"
            row(f"Ten times the {name}", f"{taken:.2f} s", ratio, f"{peak.megabytes:.0f} MB")
        for axes in (1, 3):
            IPCA(axes).fit(patients[:4])
            taken = seconds(partial(IPCA(axes).fit, patients))
            row(f"A fit to {axes}-D", f"{taken:.2f} s", f"{taken / base:.1f} times")


if __name__ == "__main__":
    main()
