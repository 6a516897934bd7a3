"""What a file is, told from its content: real names end in .001, .B08, .LMD or nothing."""

import zipfile
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path

from ipca_core.cytometry.events import Reading
from ipca_core.cytometry.panel import names
from ipca_core.cytometry.reading.fcs.reader import read_fcs
from ipca_core.cytometry.reading.fcs.segments import is_fcs
from ipca_core.cytometry.reading.filenames import DATA_EXTENSION, FileFinder
from ipca_core.cytometry.reading.matrices import is_spillover_table
from ipca_core.cytometry.reading.numbers import looks_numeric
from ipca_core.cytometry.reading.sheets import LABEL_TITLES, Sheet, is_workbook, open_sheet
from ipca_core.cytometry.reading.tables import is_statistics, read_table
from ipca_core.errors import InputError
from ipca_core.limits import FEWEST_CELLS, Limit


class Content(Enum):
    FCS = auto()
    CELL_TABLE = auto()
    LABEL_SHEET = auto()
    SPILLOVER = auto()
    RECIPE = auto()
    ZIP = auto()


def content_of(path: Path, name: str, patient_files: Sequence[str] = ()) -> Content:
    start = first_bytes(path, name)
    if is_fcs(start):
        return Content.FCS
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not is_workbook(path):
        return Content.ZIP
    if b'"ipca-recipe"' in start:
        return Content.RECIPE
    sheet = open_sheet(path, name)
    if is_spillover_table(sheet):
        return Content.SPILLOVER
    if not is_statistics(sheet) and _is_label_sheet(sheet, patient_files):
        return Content.LABEL_SHEET
    return Content.CELL_TABLE


def read_events(path: Path, name: str) -> list[Reading]:
    """One reading for each data set of an FCS file, or the one of a table."""
    if is_fcs(first_bytes(path, name)):
        return read_fcs(path, name)
    if zipfile.is_zipfile(path) and not is_workbook(path):
        raise InputError(name, "this is a zip, not one file of events", "Unpack it first")
    return [read_table(open_sheet(path, name))]


def first_bytes(path: Path, name: str) -> bytes:
    if not path.is_file():
        cause = "this is not an ordinary file" if path.exists() else "there is no such file"
        raise InputError(name, cause, "Check the path")
    Limit.IPCA_MAX_FILE_BYTES.check(path.stat().st_size, "bytes", name)
    try:
        with path.open("rb") as file:
            start = file.read(256)
    except PermissionError:
        raise InputError(name, "reading it is not permitted", "Check its permissions") from None
    if not start:
        raise InputError(name, "the file is empty", "Export or copy it again")
    return start


def _is_label_sheet(sheet: Sheet, patient_files: Sequence[str]) -> bool:
    first, numeric = sheet.body
    rows = sheet.sample[first:] if len(numeric) > 1 else sheet.sample
    finder = FileFinder(patient_files)
    titles = [cell.casefold() for row in sheet.sample[: first or 5] for cell in row]
    labelled = any(title in LABEL_TITLES for title in titles)
    header = sheet.sample[first - 1] if first else []
    channels = sum(names.is_detector(title) or names.is_antigen(title) for title in header)
    like_cells = len(rows) >= FEWEST_CELLS and channels >= max(2, len(numeric) / 2)
    for index in range(max(map(len, rows))):
        cells = [row[index] for row in rows if index < len(row) and row[index]]
        if len(cells) < 2 or len(set(cells)) < 0.5 * len(rows):
            continue
        is_text = sum(map(looks_numeric, cells)) < len(cells) / 2
        cited = sum(
            bool(finder.find(cell) or (DATA_EXTENSION.search(cell) and not like_cells))
            for cell in cells
        )
        if (is_text or len(numeric) < 3) and cited > len(cells) / 2:
            return True
        # Before any file is there to match, only the titles can tell.
        if labelled and sheet.complete and not like_cells and len(numeric) <= (4 if is_text else 2):
            return True
    return False
