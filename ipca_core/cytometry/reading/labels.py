"""Label sheets: which row speaks of which file, and what it says."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ipca_core.cytometry.reading.filenames import DATA_EXTENSION, FileFinder
from ipca_core.cytometry.reading.numbers import counts_rows
from ipca_core.cytometry.reading.sheets import LABEL_TITLES, Sheet
from ipca_core.errors import InputError, counted, listing
from ipca_core.records import Record

_FILE_TITLE = re.compile(
    r"(fcs|file|sample|patient|case|specimen|subject|tube)?\W?_?(file|name|id|path|no|number)*s?",
    re.IGNORECASE,
)
_FAULTS = {
    "no file": "with no file ({}). Add the files, or correct the names.",
    "ambiguous": "that could mean several files ({}). Give the folder and extension too.",
    "contradiction": "in contradiction with an earlier one ({}); no label was given. Keep one.",
    "too long": "with more cells than the header ({}). Check for a comma within a cell.",
    "no label": "with no label ({}). If cells are merged, give each row its own.",
}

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


def match_labels(sheet: LabelSheet, files: Sequence[str], label_column: str = "") -> Labelling:
    finder, width = FileFinder(files), max(map(len, sheet.rows))
    rows = [[*row, *[""] * (width - len(row))] for row in sheet.rows]

    key, doubt = _file_column(rows, finder)
    if key is None:
        notice = "no column names any of the files. Add a column of file names."
        notices = [f"{sheet.name}: {text}" for text in (*sheet.warnings, notice)]
        return Labelling(notices=notices if files else [])
    titles, body = _split(rows, key, finder)

    def says_something(at: int) -> bool:
        title, cells = titles[at].casefold(), [row[at] for row in body]
        if title in LABEL_TITLES:  # Even when empty, or the next column would pass for the labels.
            return True
        numbers_rows = at < key and title != label_column.casefold() and counts_rows(cells)
        return any(cells) and not numbers_rows

    columns = {title: at for at, title in enumerate(titles) if at != key and says_something(at)}
    result = Labelling(list(columns), _label_column(list(columns), label_column, sheet.name))
    spellings = {title: _spellings(row[i] for row in body) for title, i in columns.items()}
    faults: dict[str, list[str]] = {kind: [] for kind in _FAULTS}
    untitled = [i for i, title in enumerate(titles) if title == f"Column {i + 1}"]
    is_ragged = width - 1 in untitled and len(untitled) < width
    for row in body:
        found = finder.find(row[key]) if row[key] else []
        if len({files[index] for index in found}) != 1:
            faults["ambiguous" if found else "no file"].append(row[key] or "(no name)")
            continue
        said = {title: spellings[title][_folded(row[i])] for title, i in columns.items()}
        if is_ragged and row[-1]:
            faults["too long"].append(row[key])
        if not said.get(result.label_column):
            faults["no label"].append(row[key])
        for index in found:
            earlier = result.values.setdefault(index, said)
            for title in (title for title in said if earlier[title] != said[title]):
                earlier[title] = ""
                if title == result.label_column:
                    faults["contradiction"].append(row[key])
    unlisted = [name for index, name in enumerate(files) if index not in result.values]
    notices = [*sheet.warnings, *doubt, *_notices(faults, unlisted)]
    result.notices = [f"{sheet.name}: {text}" for text in notices]
    return result


def _file_column(rows: list[list[str]], finder: FileFinder) -> tuple[int | None, list[str]]:
    """The column that names the files, and a notice if another could. Row numbers can match too."""
    columns = list(zip(*rows, strict=True))
    cited = [[finder.find(cell) if cell else [] for cell in column] for column in columns]
    matches = [len({index for found in column for index in found}) for column in cited]
    rivals = [at for at, count in enumerate(matches) if count >= max(1, max(matches) / 2)]

    def says_file(at: int) -> bool:
        is_titled = any(
            re.match(r"(fcs\W?_?)?file|fcs$", c, re.IGNORECASE) for c in columns[at][:5]
        )
        return (
            is_titled or sum(bool(DATA_EXTENSION.search(c)) for c in columns[at]) > matches[at] / 2
        )

    def merit(at: int) -> tuple[bool, int, bool, bool]:
        is_counter = counts_rows([cell for cell in columns[at] if cell.isdecimal()])
        is_titled = any(_FILE_TITLE.fullmatch(cell) for cell in columns[at][:5])
        return says_file(at), matches[at], not is_counter, is_titled

    if not rivals:
        return None, []
    key = max(rivals, key=merit)
    pairs = (pair for at in rivals for pair in zip(cited[key], cited[at], strict=True))
    if says_file(key) or not any(ours and theirs and ours != theirs for ours, theirs in pairs):
        return key, []
    return key, [
        f"Several columns could name the files, and column {key + 1} was used."
        ' Check the labels, or call the right column "file".'
    ]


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
    known = [wanted.casefold(), *LABEL_TITLES, *(f"{title}s" for title in LABEL_TITLES), "dx"]
    exact = [by_key[title] for title in known if title in by_key]
    qualified = [by_key[key] for key in by_key if re.split(r"[\W_]", key)[0] in known[1:]]
    return [*exact, *qualified, *columns, ""][0]


def _spellings(cells: Iterable[str]) -> dict[str, str]:
    """`CLL` and `cll` are one label, spelled as most rows spell it."""
    return {_folded(cell): cell for cell, _ in reversed(Counter(cells).most_common())}


def _folded(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).casefold()


def _notices(faults: dict[str, list[str]], unlisted: list[str]) -> list[str]:
    notices = [
        f"{counted(len(cited), 'row')} {_FAULTS[kind].format(listing(cited, 12))}"
        for kind, cited in faults.items()
        if cited
    ]
    if unlisted:
        count, cited = counted(len(unlisted), "file"), listing(unlisted, 12)
        notices.append(f"{count} with no row ({cited}). Add rows, or type the labels.")
    return notices
