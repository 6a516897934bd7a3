"""The public marrows of `aml-coulter` as prepared cells, and cases mixed from them."""

import numpy as np

from tests.support.cohorts import Bench
from tests.support.needs import shared


class Marrows:
    def __init__(self, folder):
        bench = Bench.of_cohort(folder, shared("cohorts", "aml-coulter"))
        self.channels = bench.recipe.used
        self.cells = {
            s.alias: cells for s, cells in zip(bench.samples, bench.arrays(), strict=True)
        }
        self.normal, self.aml = (
            [sample.alias for sample in bench.samples if sample.label == label]
            for label in ("normal", "aml")
        )

    def cells_where(self, patient, marker, low, high=np.inf):
        """`low` and `high` are places on the marker's axis."""
        values = self.cells[patient][:, [channel.name for channel in self.channels].index(marker)]
        return self.cells[patient][(values > low) & (values < high)]

    def cd56_bright(self):
        return self.cells_where("0052", "CD56", 0.7)


def spiked(case, source, share, random):
    """The case with its first cells replaced by some of `source`, and their number."""
    count = max(1, round(share * len(case)))
    return np.vstack([random.permutation(source)[:count], case[count:]]), count
