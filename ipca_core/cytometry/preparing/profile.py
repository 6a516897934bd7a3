"""What one pass over a sample learns, so that pages need not read it again."""

from collections.abc import Iterable

import numpy as np

from ipca_core.arrays import Array
from ipca_core.cytometry.events import Header
from ipca_core.cytometry.panel.default_scales import looks_transformed
from ipca_core.cytometry.panel.identities import identify
from ipca_core.errors import InputError
from ipca_core.records import Document

PREVIEW_EVENTS = 5000
TIME_SLICES = 20


class Profile(Document):
    """The tuples have an entry for each channel. `highs` are the 99th percentiles."""

    FORMAT = "profile"

    header: Header
    events: int
    not_finite: tuple[int, ...]
    off_scale: tuple[int, ...]
    unsteady: tuple[bool, ...]
    highs: tuple[float, ...]


def survey(header: Header, blocks: Iterable[Array], name: str) -> tuple[Profile, Array]:
    """Return the profile and a preview: a seeded sample of events, in random order."""
    width = len(header.channels)
    tops = np.array([channel.top or np.inf for channel in header.channels])
    ceilings = tops * [0.96 if channel.decades else 0.998 for channel in header.channels]
    random = np.random.default_rng(0)
    preview, draws = np.empty((0, width), np.float32), np.empty(0)
    events, (not_finite, off_scale, beyond) = 0, np.zeros((3, width), int)
    for block in blocks:
        events += len(block)
        not_finite += (~np.isfinite(block)).sum(axis=0)
        off_scale += (block >= ceilings).sum(axis=0)
        beyond += (block > 1.5 * tops).sum(axis=0)
        draws = np.concatenate([draws, random.random(len(block))])
        kept = np.argsort(draws)[:PREVIEW_EVENTS]
        preview, draws = np.concatenate([preview, block])[kept], draws[kept]
    if not np.isfinite(preview).any():
        raise InputError(name, "it holds no events with numbers", "Export it again")
    profile = Profile(
        header=_with_state(header, preview),
        events=events,
        not_finite=not_finite.tolist(),
        # Values far above $PnR show that it is wrong, and not that they are off scale.
        off_scale=np.where(beyond > off_scale / 20, 0, off_scale).tolist(),
        unsteady=_unsteady(header, preview),
        highs=np.quantile(np.nan_to_num(preview).astype(float), 0.99, axis=0).tolist(),
    )
    return profile, preview


def _with_state(header: Header, preview: Array) -> Header:
    """Values that are transformed already cannot be compensated, whatever matrix came along."""
    signals = [i for i, one in enumerate(identify(header.channels)) if one.kind == "fluorescence"]
    tops = np.quantile(np.nan_to_num(preview[:, signals]), 0.999, axis=0) if signals else []
    if signals and not header.compensated and looks_transformed(list(tops), header.transformed):
        return header.changed(compensated="its values are transformed")
    return header


def _unsteady(header: Header, preview: Array) -> tuple[bool, ...]:
    """Whether some stretch of the acquisition lies far more on one side of the median than even."""
    clocks = [i for i, one in enumerate(identify(header.channels)) if one.left_out == "time"]
    if not clocks or len(preview) < 25 * TIME_SLICES:
        return (False,) * len(header.channels)
    ordered = np.nan_to_num(preview[np.argsort(preview[:, clocks[0]], kind="stable")])
    sides = np.sign(ordered.astype(float) - np.median(ordered, axis=0))
    drifts = np.array([part.mean(axis=0) for part in np.array_split(sides, TIME_SLICES)])
    limit = max(0.4, 5 / np.sqrt(len(preview) / TIME_SLICES))
    return tuple((np.abs(drifts - sides.mean(axis=0)).max(axis=0) > limit).tolist())
