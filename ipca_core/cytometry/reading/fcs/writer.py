"""FCS 3.1 files of 32-bit floats. They hold only the keywords that the caller passes."""

from array import array
from collections.abc import Mapping, Sequence
from pathlib import Path

import flowio
import numpy as np

from ipca_core.arrays import Array
from ipca_core.cytometry.events import Channel


def write_fcs(
    path: Path, values: Array, channels: Sequence[Channel], keywords: Mapping[str, str]
) -> None:
    tops = (c.top or np.nanmax(values[:, n], initial=1) for n, c in enumerate(channels))
    ranges = {f"p{n}r": str(int(np.ceil(min(top, 1e18)))) for n, top in enumerate(tops, 1)}
    flat = array("f")
    flat.frombytes(np.ascontiguousarray(values, "<f4").tobytes())
    with path.open("wb") as file:
        flowio.create_fcs(
            file,
            flat,
            [channel.name.replace(",", " ") for channel in channels],
            [channel.stain for channel in channels],
            {**ranges, **keywords},
        )
