"""Sums of Gaussian kernels at probes: the hot loop of the full-space divergences.

The cost is cells x probes x markers, and the relative error is about 1e-4.
"""

import numpy as np

from ipca_core.arrays import Array
from ipca_core.engine.compiled import compiled

LANES = 8
BLOCK = 256
LOG2_E = np.float32(np.log2(np.e))


def kernel_sums(cells: Array, probes: Array, shifts: Array) -> Array:
    """For each probe y, the sum over cells x of exp(-|x - y|^2 / 2 - shift(y)).

    `cells` is (n, d) and `probes` is (P, d), both in kernel widths. A shift near each probe's
    largest exponent keeps the terms within the range of float32 in any dimension.
    """
    # The exponent is x.y - |x|^2/2 - |y|^2/2 - shift. Its last two terms become two more
    # coordinates, so that the whole of it is one dot product.
    markers = cells.shape[1]
    width = -(-(markers + 2) // LANES) * LANES
    count = len(cells)
    left = np.zeros((count + count % 2, width), np.float32)
    left[:count, :markers] = cells
    left[:count, markers] = -0.5 * np.einsum("ij,ij->i", cells, cells)
    left[:count, markers + 1] = 1
    left[count:, markers] = -1e6  # Cells go in twos, and this partner of an odd one adds nothing.
    right = np.zeros((width, len(probes)), np.float32)
    right[:markers] = probes.T
    right[markers] = 1
    right[markers + 1] = -0.5 * np.einsum("ij,ij->i", probes, probes) - shifts
    return _sum_of_powers(left * LOG2_E, right)


def warm_up() -> None:
    """Load numba's compiler and this kernel, which the first call would otherwise wait for."""
    origin = np.zeros((1, 1), np.float32)
    kernel_sums(origin, origin, origin[0])


@compiled
def _sum_of_powers(left: Array, right: Array) -> Array:
    width, probes = right.shape
    sums = np.empty(probes, np.float64)
    block = _aligned_zeros(width * BLOCK).reshape((width, BLOCK))
    carried, carried_next = _aligned_zeros(BLOCK), _aligned_zeros(BLOCK)
    total = _aligned_zeros(BLOCK)
    last = width - LANES
    for first in range(0, probes, BLOCK):
        size = min(BLOCK, probes - first)
        for row in range(width):
            for probe in range(size):
                block[row, probe] = right[row, first + probe]
        total[:] = 0
        for cell in range(0, len(left), 2):
            if last == 0:  # Up to six markers: nothing to carry, and a sixth faster without.
                x, x_next = _eight(left, cell, 0), _eight(left, cell + 1, 0)
                for probe in range(BLOCK):
                    term = _power_of_two(_dot(x, block, probe))
                    total[probe] += term + _power_of_two(_dot(x_next, block, probe))
                continue
            carried[:], carried_next[:] = 0, 0
            for row in range(0, last, LANES):
                x, x_next, y = _eight(left, cell, row), _eight(left, cell + 1, row), block[row:]
                for probe in range(BLOCK):
                    part, part_next = _dot(x, y, probe), _dot(x_next, y, probe)
                    carried[probe] += part
                    carried_next[probe] += part_next
            x, x_next, y = _eight(left, cell, last), _eight(left, cell + 1, last), block[last:]
            for probe in range(BLOCK):
                term = _power_of_two(carried[probe] + _dot(x, y, probe))
                total[probe] += term + _power_of_two(carried_next[probe] + _dot(x_next, y, probe))
        for probe in range(size):
            sums[first + probe] = total[probe]
    return sums


@compiled
def _aligned_zeros(count: int) -> Array:
    """Floats that start on a cache line. A wide load across two lines costs double."""
    spare = np.zeros(count + 16, np.float32)
    skip = (16 - np.int64(spare.ctypes.data) // 4 % 16) % 16
    return spare[skip : skip + count]


@compiled
def _eight(rows: Array, row: int, k: int) -> tuple[np.float32, ...]:
    x = rows[row]
    return x[k], x[k + 1], x[k + 2], x[k + 3], x[k + 4], x[k + 5], x[k + 6], x[k + 7]


@compiled
def _dot(x: tuple[np.float32, ...], y: Array, probe: int) -> np.float32:
    low = x[0] * y[0, probe] + x[1] * y[1, probe] + x[2] * y[2, probe]
    middle = x[3] * y[3, probe] + x[4] * y[4, probe] + x[5] * y[5, probe]
    return np.float32(low + middle + x[6] * y[6, probe] + x[7] * y[7, probe])


@compiled
def _power_of_two(exponent: np.float32) -> np.float32:
    """A cubic for the fraction, and the float's own exponent bits for the whole part."""
    bounded = min(max(exponent, np.float32(-120)), np.float32(100))
    whole = np.floor(bounded)
    part = bounded - whole
    cubic = np.float32(0.22606716) + part * np.float32(0.07802452)
    cubic = np.float32(0.99992522) + part * (np.float32(0.69583356) + part * cubic)
    bits = np.int32(np.int32(np.int32(whole) + np.int32(127)) << np.int32(23))
    return np.float32(cubic * bits.view(np.float32))
