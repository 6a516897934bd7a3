"""Leave-one-out accuracy and stress on the public cohorts, with default settings."""

from scipy.spatial.distance import pdist, squareform

from benchmarks.measuring import row, scratch
from benchmarks.peer import gloscope
from ipca_core.arrays import Array
from ipca_core.engine.patients.scores import separation
from ipca_core.engine.projection import baselines
from ipca_core.engine.projection.descent import lbfgs
from ipca_core.engine.projection.solution import solve
from tests.support.cohorts import SHARED_COHORTS, Bench
from tests.support.needs import SHARED


def accuracy(distances: Array | None, labels: list[str]) -> str:
    score = None if distances is None else separation(distances, labels)
    return f"{score.accuracy:.2f}" if score else "n/a"


def main() -> None:
    accuracies = ("Full space", "IPCA", "PCA", "GloScope", "Marker means")
    stresses = ("Stress: IPCA", "PCA", "ICA", "Best pair")
    row("Cohort", "Patients", "Markers", "Labels", *accuracies, *stresses)
    for name in SHARED_COHORTS:
        with scratch() as folder:
            bench = Bench.of_cohort(folder, SHARED / "cohorts" / name)
            patients, labels = bench.arrays(), [sample.label for sample in bench.samples]
        fit = solve(patients, 2, "kl", lbfgs, 0)
        objective, peer = fit.objective, gloscope(patients)
        pca, ica = baselines.pca(objective), baselines.ica(objective, 0)
        matrices = (
            objective.target,
            fit.projected_distances,
            objective.distances(pca),
            peer[0] if peer else None,
            squareform(pdist([cells.mean(axis=0) for cells in patients])),
        )
        views = (fit.projection, pca, ica, baselines.best_markers(objective))
        row(
            *(name, len(patients), objective.cells.markers, len(set(labels))),
            *(accuracy(matrix, labels) for matrix in matrices),
            *(f"{objective.value(view) / objective.ceiling:.3f}" for view in views),
        )


if __name__ == "__main__":
    main()
