"""The projected divergences by direct kernel sums on a fine grid: slow, and obviously right."""

import numpy as np


def exact_distances(cells, projection, divergence):
    projected = [cells.patient(index).astype(float) @ projection.T for index in range(len(cells))]
    reach = max(np.abs(points).max() for points in projected) + 5
    line = np.arange(-reach, reach, 0.7)

    def masses(points):
        kernels = [np.exp(-((line[:, None] - coordinate) ** 2) / 2) for coordinate in points.T]
        density = np.einsum(
            ",".join(f"{axis}n" for axis in "xyz"[: len(kernels)]) + "->" + "xyz"[: len(kernels)],
            *kernels,
            optimize=True,
        )
        return density.ravel() / density.sum()

    a, b = (np.array([masses(points[half::2]) for points in projected]) for half in (0, 1))
    a, b = (0.99 * p + 0.01 * p.mean(axis=0) + 1e-7 / p.shape[1] for p in (a, b))
    f, g = ((lambda p: p), np.log) if divergence == "kl" else (np.sqrt, np.sqrt)

    def crossed(p, q, i, j):
        return np.sum((f(p[i]) - f(p[j])) * (g(q[i]) - g(q[j])))

    pairs = range(len(cells))
    return np.array(
        [[(crossed(a, b, i, j) + crossed(b, a, i, j)) / 2 for j in pairs] for i in pairs]
    )
