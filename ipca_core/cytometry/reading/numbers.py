"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from ipca_core.arrays import Array
from ipca_core.errors import InputError

_SPELLING = str.maketrans({"−": "-", "–": "-", **dict.fromkeys(" \xa0\u202f\u2009'’")})  # noqa: RUF001
_SPELLING |= {code + 0xFEE0: chr(code) for code in b"0123456789.,+-"}  # Their full-width forms.
_NUMBER = re.compile(r"[-+]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][-+]?\d+)?")
_FORMS = {
    decimal: re.compile(
        rf"[-+]?(?:\d*|[1-9]\d{{0,2}}(?:\{group}\d{{2,3}})*\{group}\d{{3}})"
        rf"(?:\{decimal}\d*)?(?:[eE][-+]?\d+)?"
    )
    for decimal, group in (".,", ",.")
}
ENOUGH_TO_TELL = 30


def looks_numeric(cell: str) -> bool:
    return _NUMBER.fullmatch(_plain(cell)) is not None


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether a column runs 1, 2, 3, ... or 0, 1, 2, ..."""
    return any(list(cells) == [str(n + start) for n in range(len(cells))] for start in (0, 1))


def decimal_mark(columns: Iterable[Iterable[str]], separator: str, name: str) -> str:
    """Tell "." from "," for a whole table. `1,234` alone could be either, and is refused."""
    by_column = [list(filter(_NUMBER.fullmatch, map(_plain, column))) for column in columns]
    numbers = [number for column in by_column for number in column]
    marked = [number for number in numbers if "." in number or "," in number]
    fits = {mark: [bool(form.fullmatch(n)) for n in marked] for mark, form in _FORMS.items()}
    verdicts = list(zip(marked, fits["."], fits[","], strict=True))
    dots = [number for number, dot, comma in verdicts if dot and not comma]
    commas = [number for number, dot, comma in verdicts if comma and not dot]
    doubtful = [number for number, dot, comma in verdicts if dot and comma]
    remedy = "Save it with a decimal point and no thousands marks"
    if dots and commas:
        raise InputError(name, f"it mixes decimal marks, as in {dots[0]} and {commas[0]}", remedy)
    if dots or commas or not doubtful:
        return "," if commas else "."
    seen = "." if "." in doubtful[0] else ","
    # Trimmed decimals would show one or two places somewhere. So three places everywhere, among
    # plain whole numbers, are thousands.
    whole = [number for number in numbers if number.lstrip("+-").isdecimal()]
    mixed = len(whole) > 0 and all(len(number.lstrip("+-")) <= 3 for number in whole)
    often_mixed = mixed and len(doubtful) >= ENOUGH_TO_TELL
    if separator in ("", ",", " "):  # These go with decimal points, so it takes more to doubt.
        may_be_thousands = often_mixed and any(map(_mixes_whole_and_dotted, by_column))
    else:
        may_be_thousands = mixed or separator == ";"
    if seen == "." and not may_be_thousands:
        return "."
    if seen == "," and separator == "," and often_mixed:
        return "."
    cause = f"the {seen!r} in {doubtful[0]} could be a decimal mark or a thousands mark"
    raise InputError(name, cause, remedy)


def parse_numbers(cells: Sequence[str], decimal: str) -> Array:
    """Floats, with NaN for whatever is not a number."""
    with suppress(ValueError):
        if decimal == ".":
            return np.array(list(map(float, cells)))
        if "." not in "".join(cells):
            return np.array([float(cell.replace(",", ".")) for cell in cells])
    return np.array([_parsed(_plain(cell), decimal) for cell in cells], float)


def _mixes_whole_and_dotted(column: Sequence[str]) -> bool:
    """A bare 0 does not count, since many writers give it no decimals."""
    return len({"." in number for number in column if number.strip("0")}) == 2


def _plain(cell: str) -> str:
    text = cell.strip().translate(_SPELLING)
    if text.startswith("(") and text.endswith(")"):
        return "-" + text[1:-1]
    return "-" + text[:-1] if text.endswith("-") and len(text) > 1 else text


def _parsed(text: str, decimal: str) -> float:
    if not _NUMBER.fullmatch(text) or not _FORMS[decimal].fullmatch(text):
        return np.nan
    return float(text.replace("," if decimal == "." else ".", "").replace(",", "."))
