"""Placed cases as rows of `cases.csv` and `populations.csv`, and as FCS."""

from pathlib import Path

from ipca_core.study.exports.events import write_projected
from ipca_core.study.exports.tables import ANSWER_COLUMNS, answer_cells
from ipca_core.study.populations.phenotype import in_words
from ipca_core.study.reference.case_tubes import TubePlacement
from ipca_core.study.reference.cases import Placement
from ipca_core.study.storage.files import FileStore

Row = tuple[object, ...]

CASE_COLUMNS = (
    "patient", "nearest", "most_similar_label", "atypical", *ANSWER_COLUMNS, "unlike_normal"
)  # fmt: skip
POPULATION_COLUMNS = ("patient", "tube", "population", "cells", "share", "phenotype")


def case_row(placement: Placement) -> Row:
    share, nearest = placement.unlike_share, placement.model.names[placement.nearest[0]]
    return (
        *(placement.name, nearest, placement.label, str(placement.atypical).lower()),
        *answer_cells(placement.answer, placement.decided),
        "" if share is None else share,
    )


def population_rows(placement: Placement) -> list[Row]:
    """Largest first. Each tube numbers its own populations."""
    found = [(tube, one) for tube, unlike in placement.compared for one in unlike.populations]
    return [
        (placement.name, tube.model.name, one.number, one.cells, one.share, in_words(one.phenotype))
        for tube, one in sorted(found, key=lambda pair: -pair[1].share)
    ]


def write_case_events(path: Path, tube: TubePlacement, files: FileStore) -> None:
    numbers = None if isinstance(tube.unlike, str) else tube.unlike.numbers
    write_projected(path, files, tube.case.sample, tube.recipe, tube.scene, numbers)
