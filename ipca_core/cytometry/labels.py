"""Label sheets: which row speaks of which file, and what it says."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ipca_core.cytometry.filenames import DATA_EXTENSION, FileFinder
from ipca_core.cytometry.numbers import looks_numeric
from ipca_core.cytometry.sheets import Sheet
from ipca_core.cytometry.tables import numeric_body
from ipca_core.errors import InputError, counted, listing
from ipca_core.records import Record

LABEL_TITLES = ("label", "diagnosis", "class", "group")
_FILE_TITLE = re.compile(
    r"(fcs|file|sample|patient|case|specimen|subject|tube)?\W?_?(file|name|id|path|no|number)*s?",
    re.IGNORECASE,
)

Rows = Sequence[Sequence[str]]


class LabelSheet(Record):
    """Kept as it was read, so that files added later find their rows."""

    name: str
    rows: tuple[tuple[str, ...], ...]
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, sheet: Sheet) -> "LabelSheet":
        rows = tuple(tuple(row) for row in sheet.whole() if sum(map(bool, row)))
        if max(map(len, rows), default=0) < 2:
            cause = "a label sheet needs a column of file names and a column of labels"
            raise InputError(
                sheet.name, cause, "Add the missing column, and save it as CSV or xlsx"
            )
        return cls(name=sheet.name, rows=rows, warnings=sheet.warnings)


@dataclass
class Labelling:
    """`values` maps a file's index to its row, by column title."""

    columns: list[str] = field(default_factory=list)
    label_column: str = ""
    values: dict[int, dict[str, str]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)


def is_label_sheet(sheet: Sheet, patient_files: Sequence[str]) -> bool:
    first, numeric = numeric_body(sheet.sample)
    rows = sheet.sample[first:] if len(numeric) > 1 else sheet.sample
    finder = FileFinder(patient_files)
    titles = [cell.casefold() for row in sheet.sample[: first or 5] for cell in row]
    labelled = any(title in LABEL_TITLES for title in titles)
    for index in range(max(map(len, rows))):
        cells = [row[index] for row in rows if index < len(row) and row[index]]
        if len(cells) < 2 or len(set(cells)) < 0.5 * len(rows):
            continue
        is_text = sum(map(looks_numeric, cells)) < len(cells) / 2
        cited = sum(bool(DATA_EXTENSION.search(cell) or finder.find(cell)) for cell in cells)
        if (is_text or len(numeric) < 3) and cited > len(cells) / 2:
            return True
        # Before any file is there to match, only the titles can tell.
        if labelled and sheet.complete and len(numeric) <= (4 if is_text else 2):
            return True
    return False


def match_labels(sheet: LabelSheet, files: Sequence[str], label_column: str = "") -> Labelling:
    finder, width = FileFinder(files), max(map(len, sheet.rows))
    rows = [[*row, *[""] * (width - len(row))] for row in sheet.rows]

    def merit(column: int) -> tuple[int, int, bool]:
        cells = [row[column] for row in rows if row[column]]
        found = {index for cell in cells for index in finder.find(cell)}
        is_titled = any(_FILE_TITLE.fullmatch(cell) for cell in cells[:5])
        return len(found), sum(bool(DATA_EXTENSION.search(cell)) for cell in cells), is_titled

    key = max(range(width), key=merit)
    if not merit(key)[0]:
        notice = f"{sheet.name}: no column names any of the files. Add a column of file names."
        return Labelling(notices=[notice] if files else [])
    titles, body = _split(rows, key, finder)
    # An empty column of labels stays, or the next column would pass for them.
    columns = {
        title: i
        for i, title in enumerate(titles)
        if i != key and (title.casefold() in LABEL_TITLES or any(row[i] for row in body))
    }
    result = Labelling(list(columns), _label_column(list(columns), label_column, sheet.name))
    spellings = {title: _spellings(row[i] for row in body) for title, i in columns.items()}
    faults: dict[str, list[str]] = {"no file": [], "ambiguous": [], "contradiction": []}
    for row in body:
        found = finder.find(row[key]) if row[key] else []
        if len({files[index] for index in found}) != 1:
            faults["ambiguous" if found else "no file"].append(row[key] or "(no name)")
            continue
        said = {title: spellings[title][_folded(row[i])] for title, i in columns.items()}
        for index in found:
            earlier = result.values.setdefault(index, said)
            for title in (title for title in said if earlier[title] != said[title]):
                earlier[title] = ""
                if title == result.label_column:
                    faults["contradiction"].append(row[key])
    unlisted = [name for index, name in enumerate(files) if index not in result.values]
    result.notices = [f"{sheet.name}: {text}" for text in _notices(sheet, faults, unlisted)]
    return result


def _split(rows: list[list[str]], key: int, finder: FileFinder) -> tuple[list[str], Rows]:
    """The titles (made up where there are none), and the rows below them."""
    first = next(at for at, row in enumerate(rows) if row[key] and finder.find(row[key]))
    below = [{row[i].casefold() for row in rows[first:]} - {""} for i in range(len(rows[0]))]
    shapes = {re.sub(r"\d+", "0", cell) for cell in below[key]}

    def is_record(row: list[str]) -> bool:
        cited = re.sub(r"\d+", "0", row[key].casefold())
        if _FILE_TITLE.fullmatch(row[key]) or sum(map(bool, row)) < 2:
            return False
        recurs = any(cell.casefold() in below[i] for i, cell in enumerate(row))
        return recurs or cited in shapes or DATA_EXTENSION.search(cited) is not None

    def title_merit(at: int) -> tuple[bool, int, int]:
        row = rows[at]
        return any(cell.casefold() in LABEL_TITLES for cell in row), sum(map(bool, row)), at

    candidates = [at for at in range(first) if not is_record(rows[at]) and title_merit(at)[1]]
    header = max(candidates, key=title_merit, default=-1)
    is_header = header >= 0 and (title_merit(header)[0] or title_merit(header)[1] > 1)
    given = rows[header] if is_header else [""] * len(rows[0])
    titles = [
        cell if cell and cell not in given[:i] else f"Column {i + 1}"
        for i, cell in enumerate(given)
    ]
    body = [row for row in rows[header + 1 :] if row != given]
    return titles, [row for row in body if sum(map(bool, row)) > 1 or finder.find(row[key])]


def _label_column(columns: list[str], wanted: str, name: str) -> str:
    by_key = {column.casefold(): column for column in columns}
    if wanted and wanted.casefold() not in by_key:
        remedy = f"Choose one of {listing(columns, 12)}"
        raise InputError(name, f"it has no column called {wanted}", remedy)
    known = [wanted.casefold(), *LABEL_TITLES, *(f"{title}s" for title in LABEL_TITLES)]
    return next((by_key[title] for title in known if title in by_key), [*columns, ""][0])


def _spellings(cells: Iterable[str]) -> dict[str, str]:
    """`CLL` and `cll` are one label, spelled as most rows spell it."""
    return {_folded(cell): cell for cell, _ in reversed(Counter(cells).most_common())}


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold()


def _notices(sheet: LabelSheet, faults: dict[str, list[str]], unlisted: list[str]) -> list[str]:
    endings = {
        "no file": "with no file ({}). Add the files, or correct the names.",
        "ambiguous": "that could mean several files ({}). Give the folder and extension too.",
        "contradiction": "in contradiction with an earlier one ({}); no label was given. Keep one.",
    }
    notices = [
        f"{counted(len(cited), 'row')} {endings[kind].format(listing(cited, 12))}"
        for kind, cited in faults.items()
        if cited
    ]
    if unlisted:
        count, cited = counted(len(unlisted), "file"), listing(unlisted, 12)
        notices.append(f"{count} with no row ({cited}). Add rows, or type the labels.")
    return [*sheet.warnings, *notices]
