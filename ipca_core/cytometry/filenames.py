"""Patients' names from their files' names, and the loose ways in which people cite a file."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

DATA_EXTENSION = re.compile(r"\.(fcs|lmd|csv|tsv|txt|xlsx)$", re.IGNORECASE)
_ANY_EXTENSION = re.compile(r"(?<=[^/])\.[A-Za-z\d]{1,4}$")


def tidy_path(name: str) -> str:
    """A relative path with forward slashes, to be shown and matched but never opened."""
    printable = "".join(c for c in unicodedata.normalize("NFC", name) if c.isprintable())
    parts = [part.strip() for part in re.split(r"[/\\]", printable)]
    return "/".join(part for part in parts if part not in ("", ".", ".."))[-300:] or "unnamed"


def name_candidates(path: str) -> list[str]:
    """Names for a file's patient, best first: less the extension, with its folder, in full."""
    parts = _ANY_EXTENSION.sub("", path).split("/")
    return [parts[-1], path.rsplit("/", 1)[-1], "/".join(parts[-2:]), "/".join(parts), path]


def natural_order(name: str) -> list[tuple[int, str]]:
    pieces = re.findall(r"(\d{1,18})|(\D+)", name.casefold())
    return [(int(digits), "") if digits else (-1, text) for digits, text in pieces] + [(-2, name)]


class FileFinder:
    """Finds files by a citation with or without folder and extension, in any letter case."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._paths = [tidy_path(path).casefold().split("/") for path in paths]
        self._folders = {parts[-2] for parts in self._paths if len(parts) > 1}
        self._by_name: dict[tuple[int, str], list[int]] = defaultdict(list)
        for index, parts in enumerate(self._paths):
            stem = _ANY_EXTENSION.sub("", parts[-1])
            for closeness, form in enumerate([parts[-1], stem, _without_zeros(stem)]):
                self._by_name[closeness, form].append(index)

    def find(self, citation: str) -> list[int]:
        """The best matches. Several with different paths mean that the citation is ambiguous."""
        parts = tidy_path(citation).casefold().split("/")
        stem = DATA_EXTENSION.sub("", parts[-1])
        forms = [(0, parts[-1]), (1, parts[-1]), (1, stem)]
        if stem == _without_zeros(stem):  # Excel turns 007 into 7.
            forms.append((2, stem))
        found = next((self._by_name[form] for form in forms if form in self._by_name), [])
        depths = [_shared_folders(parts[:-1], self._paths[index][:-1]) for index in found]
        if len(parts) > 1 and parts[-2] in self._folders and not any(depths):
            return []  # The folder is here, and the file is not in it.
        return [index for index, depth in zip(found, depths, strict=True) if depth == max(depths)]


def _without_zeros(stem: str) -> str:
    return (stem.lstrip("0") or "0") if stem.isdecimal() else stem


def _shared_folders(first: list[str], second: list[str]) -> int:
    agree = [a == b for a, b in zip(reversed(first), reversed(second), strict=False)]
    return [*agree, False].index(False)
