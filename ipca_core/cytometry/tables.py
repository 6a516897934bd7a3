"""Tables of cells: one row for each event, one column for each channel."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, zip_longest

import numpy as np

from ipca_core.arrays import Array
from ipca_core.cytometry import names
from ipca_core.cytometry.events import Channel, Header, Reading
from ipca_core.cytometry.numbers import decimal_mark, looks_numeric, parse_numbers
from ipca_core.cytometry.sheets import Row, Sheet
from ipca_core.errors import InputError, listing
from ipca_core.limits import Limit

BLOCK_CELLS = 100_000
_STATISTIC = re.compile(
    r"\b(freq|median|mean|mfi|stdev|cv|percentile)\b|% ?(of )?(parent|gated|total)"
    r"|#events|\| ?count",
    re.IGNORECASE,
)
SUMMARY_ROW = re.compile(r"(total|sum|mean|average|median|sd|count|min|max)\W*", re.IGNORECASE)
_ONE_FILE_EACH = "Export the events themselves, one file for each patient"


def read_table(sheet: Sheet) -> Reading:
    first, columns = numeric_body(sheet.sample)
    if len(columns) < 2:
        cause = "this is not an FCS file, nor a table of cells with two columns of numbers or more"
        raise InputError(sheet.name, cause, _ONE_FILE_EACH)
    Limit.IPCA_MAX_CHANNELS.check(len(columns), "channels", sheet.name)
    titles = _titles(sheet, first, columns)
    if is_statistics(sheet):
        raise InputError(sheet.name, "this is a table of statistics, not of cells", _ONE_FILE_EACH)
    text_columns = [title for index, title in enumerate(titles) if title and index not in columns]
    # R and pandas number their rows in a column with no title.
    columns = [column for column, title in enumerate(titles) if title and column in columns]
    if not columns:
        raise _no_header(sheet.name)
    body = sheet.sample[first:]
    cells = (row[column] for row in body for column in columns if column < len(row))
    decimal = decimal_mark(cells, sheet.separator, sheet.name)
    channels = tuple(_channel(titles[column]) for column in columns)
    notes = [f"Text columns were left out: {listing(text_columns)}."] if text_columns else []
    header = Header(
        channels=channels,
        compensated=names.compensated_by_name(channel.name for channel in channels),
        warnings=(*sheet.warnings, *notes),
    )

    def blocks() -> Iterator[Array]:
        rows, events = islice(sheet.rows(), first, None), 0
        while chunk := list(islice(rows, max(1, BLOCK_CELLS // len(titles)))):
            block = _block(chunk, len(titles), columns, decimal, events, sheet.name)
            events += len(block)
            Limit.IPCA_MAX_EVENTS.check(events, "events", sheet.name)
            yield block

    return Reading(header, blocks)


def numeric_body(rows: list[Row]) -> tuple[int, list[int]]:
    """The first row of numbers below any title, keywords and header, and the numeric columns."""
    patterns = [frozenset(i for i, cell in enumerate(row) if looks_numeric(cell)) for row in rows]
    weights: Counter[frozenset[int]] = Counter()
    for pattern in patterns:
        weights[pattern] += len(pattern)
    usual = weights.most_common(1)[0][0]
    first = patterns.index(usual)
    # The first events may have gaps. Keyword rows have at most one number each.
    while first > 0 and len(patterns[first - 1] & usual) >= max(2, len(usual) / 2):
        first -= 1
    numbers = Counter(column for pattern in patterns[first:] for column in pattern)
    filled = Counter(column for row in rows[first:] for column, cell in enumerate(row) if cell)
    return first, sorted(c for c in numbers if c in usual or numbers[c] > filled[c] / 2)


def is_statistics(sheet: Sheet) -> bool:
    first, columns = numeric_body(sheet.sample)
    header = sheet.sample[first - 1] if first else []
    statistics = sum(bool(_STATISTIC.search(cell)) for cell in header)
    return sheet.complete and statistics > 0 and statistics >= len(columns) / 3


def _titles(sheet: Sheet, first: int, columns: list[int]) -> Row:
    width = Counter(map(len, sheet.sample[first:])).most_common(1)[0][0]
    above = [row for row in sheet.sample[:first] if sum(map(bool, row)) >= max(2, len(columns) - 1)]
    if len(above) > 1 and _is_units(above[-1]):
        above.pop()
    if not above and first and sum(map(bool, sheet.sample[first - 1])) >= 2:
        raise _too_wide(sheet.name, 1)
    if not above:
        raise _no_header(sheet.name)
    titles = above[-1]
    if len(titles) == width - 1 and titles[0]:  # R's write.table gives the row names no title.
        if len({row[0] for row in sheet.sample[first:]}) < len(sheet.sample) - first or not all(
            row[0].isdecimal() or not looks_numeric(row[0]) for row in sheet.sample[first:]
        ):
            raise _too_wide(sheet.name, 1)
        return ["", *titles]
    if len(titles) < width:
        raise _too_wide(sheet.name, 1)
    if len(above) > 1 and len(above[-2]) == len(titles) == len(set(above[-2])) > 2:
        return [f"{detector} :: {stain}" for detector, stain in zip(above[-2], titles, strict=True)]
    return titles


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    return len(set(cells)) <= len(cells) / 2 or all(cell[0] in "[(" for cell in cells)


def _channel(title: str) -> Channel:
    detector, _, stain = title.partition("::")  # FlowJo writes "Comp-FITC-A :: CD3".
    return Channel(name=detector.strip() or stain.strip(), stain=stain.strip())


def _block(
    rows: list[Row], width: int, columns: list[int], decimal: str, before: int, name: str
) -> Array:
    for offset, row in enumerate(rows):
        if len(row) > width and any(cell.strip() for cell in row[width:]):
            raise _too_wide(name, before + offset + 1)
    rows = [row for row in rows if not SUMMARY_ROW.fullmatch(row[0])]
    by_column = list(zip_longest(*rows, [""] * width, fillvalue=""))
    with np.errstate(over="ignore"):
        values = [parse_numbers(by_column[column][:-1], decimal) for column in columns]
        block = np.column_stack(values).astype(np.float32)
    # Footers and repeated headers hold one number at most.
    return np.asarray(block[(~np.isnan(block)).sum(axis=1) > (len(columns) > 2)])


def _no_header(name: str) -> InputError:
    cause = "it has no header row with the channels' names"
    return InputError(name, cause, "Add one: channels are never matched by position")


def _too_wide(name: str, row: int) -> InputError:
    cause = f"data row {row:,} has more values than the header has names"
    return InputError(name, cause, "Name every column, and check the separator and decimal mark")
