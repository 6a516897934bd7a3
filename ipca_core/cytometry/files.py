"""What a file is, told from its content: real names end in .001, .B08, .LMD or nothing."""

import zipfile
from collections.abc import Sequence
from enum import Enum, auto
from pathlib import Path

from ipca_core.cytometry.events import Reading
from ipca_core.cytometry.fcs.reader import read_fcs
from ipca_core.cytometry.fcs.segments import is_fcs
from ipca_core.cytometry.labels import is_label_sheet
from ipca_core.cytometry.matrices import is_spillover_table
from ipca_core.cytometry.sheets import is_workbook, open_sheet
from ipca_core.cytometry.tables import is_statistics, read_table
from ipca_core.errors import InputError
from ipca_core.limits import Limit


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
    if not is_statistics(sheet) and is_label_sheet(sheet, patient_files):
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
