"""Labels learned from the divergences between patients, by kernel ridge regression.

D is first damped to c log(1 + D/c), so that a few remote patients do not make up the whole kernel.
K is then -D/2, centred, without its negative eigenvalues, and scaled to a mean diagonal of 1. The
one-hot labels Y are regressed on K + 1, with weights W that give every label the same total:
alpha = (K + 1 + lambda / W)^-1 Y. Probabilities are a softmax of the scores, whose sharpness is
fitted on held-out scores. Those also say how far to trust each of several lambdas.

`codes` number the labels from 0, and `persons` number the people whose samples the rows are.
"""

from dataclasses import dataclass

import numpy as np

from ipca_core.arrays import Array
from ipca_core.engine.projection.pairs import knee_of

RIDGES = (0.1, 0.5, 2.5, 10.0)
SHARPEST = 60.0
SURE = 0.8


@dataclass(frozen=True)
class Kernel:
    """`values` is K + 1. A new case's row of it is `damped(its D, knee) @ slopes + offsets`."""

    values: Array
    slopes: Array
    offsets: Array
    knee: Array

    @classmethod
    def of(cls, distances: Array) -> "Kernel":
        knee = np.array([knee_of(distances[~np.eye(len(distances), dtype=bool)])])
        distances = damped(distances, knee)
        centring = np.eye(len(distances)) - 1 / len(distances)
        variances, axes = np.linalg.eigh(-centring @ distances @ centring / 2)
        kept = variances > 1e-9 * max(variances[-1], 1e-12)
        variances, axes = variances[kept], axes[:, kept]
        scale = variances.sum() / len(distances) or 1
        slopes = -axes @ axes.T / (2 * scale)
        values = (axes * variances) @ axes.T / scale + 1
        return cls(values, slopes, 1 - distances.mean(axis=0) @ slopes, knee)


@dataclass(frozen=True)
class Learner:
    """A case's log odds are `damped(its D, knee) @ coefficients + intercepts`, by label."""

    coefficients: Array
    intercepts: Array
    knee: Array | None

    def probabilities(self, divergences: Array) -> Array:
        return softmax(damped(divergences, self.knee) @ self.coefficients + self.intercepts)


def damped(divergences: Array, knee: Array | None) -> Array:
    return divergences if knee is None else knee * np.log1p(np.maximum(divergences, 0) / knee)


def learn(distances: Array, codes: Array, persons: Array) -> Learner:
    """Rows with a negative code have no label. They only help to span the kernel."""
    kernel, known = Kernel.of(distances), np.flatnonzero(codes >= 0)
    among = kernel.values[np.ix_(known, known)]
    alpha = calibrated_ridge(among, codes[known], persons[known], int(codes.max()) + 1)
    return Learner(kernel.slopes[:, known] @ alpha, kernel.offsets[known] @ alpha, kernel.knee)


def calibrated_ridge(kernel: Array, codes: Array, persons: Array, labels: int) -> Array:
    """(N, labels): alpha times the sharpness, so that a row of the kernel gives log odds.

    It is the mean over RIDGES, each weighted by the likelihood of its own held-out answers.
    """
    targets, weights = np.eye(labels)[codes], label_weights(codes, persons)
    inverses = np.linalg.inv(kernel + np.multiply.outer(RIDGES, np.diag(1 / weights)))
    alphas = inverses @ targets
    held_out = targets - alphas / np.einsum("rii->ri", inverses)[..., None]
    for person in np.flatnonzero(np.bincount(persons) > 1):
        own = np.flatnonzero(persons == person)
        held_out[:, own] = targets[own] - np.linalg.solve(
            inverses[:, own][:, :, own], alphas[:, own]
        )
    softened = _softened(targets, codes, persons)
    sharpness = _sharpness(held_out, softened, weights)
    logs = np.log(softmax(sharpness * held_out) + 1e-12)
    trust = softmax((softened * logs).sum(axis=2) @ weights)
    return np.asarray(np.tensordot(trust, sharpness * alphas, 1))


def label_weights(codes: Array, persons: Array) -> Array:
    """Every label weighs the same, and within a label every person. The mean person weighs 1."""
    _, pair, repeats = np.unique(
        codes * (persons.max() + 1) + persons, return_inverse=True, return_counts=True
    )
    people = np.bincount(codes, 1 / repeats[pair])
    return np.asarray(len(repeats) / np.count_nonzero(people) / people[codes] / repeats[pair])


def softmax(scores: Array) -> Array:
    powers = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return np.asarray(powers / powers.sum(axis=-1, keepdims=True))


def still_possible(probabilities: Array) -> list[int]:
    """The likeliest labels, as many as it takes to be sure together, and at least two."""
    order = np.argsort(-probabilities, kind="stable")
    count = int(np.searchsorted(np.cumsum(probabilities[order]), SURE)) + 1
    return [int(code) for code in order[: max(count, 2)]]


def _softened(targets: Array, codes: Array, persons: Array) -> Array:
    """Platt's (1999) targets: few patients never prove certainty."""
    people = np.bincount(np.unique(persons * targets.shape[1] + codes) % targets.shape[1])
    doubt = 1 / (people[codes, None] + 2)
    return np.where(targets, 1 - doubt, doubt / (targets.shape[1] - 1))


def _sharpness(scores: Array, targets: Array, weights: Array) -> Array:
    """(ridges, 1, 1): the factor of least cross-entropy, which is convex in it."""
    low, high = np.zeros((len(scores), 1, 1)), np.full((len(scores), 1, 1), SHARPEST)
    for _ in range(14):
        middle = (low + high) / 2
        slopes = ((softmax(middle * scores) - targets) * scores).sum(axis=2) @ weights
        rises = slopes[:, None, None] > 0
        low, high = np.where(rises, low, middle), np.where(rises, middle, high)
    return np.asarray((low + high) / 2)
