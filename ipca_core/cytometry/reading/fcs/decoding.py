"""Stored values, a block at a time. This is the only module that imports fcsparser.

fcsparser is handed mended keywords for one type and width at once. Left to itself it misreads
little-endian 24-bit integers and FCS 3.2's mixed types, and holds the whole file in memory.
"""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from fcsparser.api import FCSParser

from ipca_core.arrays import Array
from ipca_core.cytometry.events import BLOCK_VALUES
from ipca_core.cytometry.reading.fcs.segments import Storage


def stored_blocks(path: Path, storage: Storage) -> Iterator[Array]:
    """Yield float32 (events, channels). Integers are masked to the power of two above $PnR."""
    row, channels = sum(storage.widths), len(storage.widths)
    forms = list(zip(storage.types, storage.widths, strict=True))
    uniform = len(set(forms)) == 1 and storage.widths[0].bit_count() == 1
    step = max(1, BLOCK_VALUES // channels)
    with path.open("rb") as file:
        for first in range(0, storage.events, step):
            events, start = min(step, storage.events - first), storage.start + first * row
            if uniform:
                yield _decode(file, start, events, storage, list(range(channels)))
                continue
            file.seek(start)
            raw = np.frombuffer(file.read(events * row), np.uint8).reshape(events, row)
            block = np.empty((events, channels), np.float32)
            for form in set(forms):
                columns = [index for index in range(channels) if forms[index] == form]
                block[:, columns] = _decode(
                    _repacked(raw, storage, columns), 0, events, storage, columns
                )
            yield block


def _padded(width: int) -> int:
    return 1 << (width - 1).bit_length()


def _repacked(raw: Array, storage: Storage, columns: list[int]) -> BinaryIO:
    width = storage.widths[columns[0]]
    firsts = (np.cumsum(storage.widths) - storage.widths)[columns]
    packed = np.zeros((len(raw), len(columns), _padded(width)), np.uint8)
    place = slice(-width, None) if storage.big_endian else slice(width)
    packed[:, :, place] = raw[:, np.add.outer(firsts, np.arange(width))]
    return io.BytesIO(packed.tobytes())


def _decode(file: BinaryIO, start: int, events: int, storage: Storage, columns: list[int]) -> Array:
    width = storage.widths[columns[0]]
    whole_range = 2.0 ** min(8 * width, 53)
    parser = FCSParser()
    parser.channel_numbers = range(1, len(columns) + 1)
    parser.annotation = {
        "$MODE": "L",
        "$TOT": events,
        "$PAR": len(columns),
        "$DATATYPE": storage.types[columns[0]],
        "$BYTEORD": "4,3,2,1" if storage.big_endian else "1,2,3,4",
    }
    for n, column in enumerate(columns, 1):
        stated = storage.ranges[column] or 0
        parser.annotation[f"$P{n}B"] = 8 * _padded(width)
        parser.annotation[f"$P{n}R"] = stated if 1 < stated < whole_range else whole_range
    parser._data_start = parser._data_end = parser._file_size = start
    parser.read_data(file)
    with np.errstate(over="ignore", invalid="ignore"):
        return np.asarray(parser.data, np.float32)
