"""The rule that chooses scales. An axis spans the instrument's range, never a channel's spread."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipca_core.arrays import Array
from ipca_core.cytometry.events import Channel
from ipca_core.cytometry.panel import names
from ipca_core.cytometry.panel.identities import Kind
from ipca_core.cytometry.panel.scales import Scale, ScaleKind

LOGICLE_DECADES = 4.5
MASS_COFACTOR = 5.0
# asinh, logicle and z-scores all stay below this, and raw signals do not.
TRANSFORMED_TOP = 30


@dataclass(frozen=True)
class Pooled:
    """One channel of the cohort: a sample of finite values, before and after compensation."""

    kind: Kind
    sources: Sequence[Channel]
    raw: Array
    compensated: Array

    @property
    def data_top(self) -> float:
        return float(np.quantile(self.raw, 0.999))

    @property
    def stated_top(self) -> float | None:
        """$PnR, if every file has one and the data agrees with it."""
        tops = [channel.top or 0.0 for channel in self.sources]
        return max(tops) if all(tops) and self.data_top <= 1.1 * max(tops) else None


def default_scales(channels: Sequence[Pooled], transformed: bool | None) -> list[Scale]:
    signals = [c for c in channels if c.kind in ("fluorescence", "mass")]
    already = looks_transformed([c.data_top for c in signals], transformed)
    sorts = [_sort(channel, already) for channel in channels]
    scales = []
    for channel, sort in zip(channels, sorts, strict=True):
        peers = [c for c, s in zip(channels, sorts, strict=True) if s == sort]
        scales.append(_scale(channel, sort, tuple(peers)))
    return scales


def looks_transformed(tops: Sequence[float], stated: bool | None) -> bool:
    if stated is not None:
        return stated
    return not tops or sum(top <= TRANSFORMED_TOP for top in tops) >= 0.8 * len(tops)


def as_kind(scale: Scale, kind: ScaleKind, values: Array) -> Scale:
    """Another kind of scale to the same top, with its own usual parameters."""
    if kind == scale.kind:
        return scale
    if kind == "logicle":
        return _logicle(scale.top, values)
    return Scale(kind=kind, top=scale.top)


def _sort(channel: Pooled, transformed: bool) -> str:
    if channel.kind == "other":
        return "other"
    if all(source.decades for source in channel.sources):
        return "log amplifier"
    if transformed and channel.data_top <= TRANSFORMED_TOP:
        return "transformed"
    is_table = not any(source.top for source in channel.sources)
    if is_table and channel.kind != "mass" and _are_channel_numbers(channel.raw):
        return "channel numbers"
    if all(names.says_log(s.name) for s in channel.sources) and np.mean(channel.raw < 0) < 0.01:
        return "log by name"
    if channel.kind == "scatter" and all(names.says_log(s.stain) for s in channel.sources):
        return "log scatter"
    return channel.kind


def _are_channel_numbers(values: Array) -> bool:
    """FlowJo's "channel values" are positions on its plots, from 0 to 1023."""
    return bool(values.min() >= 0 and values.max() <= 1023 and np.all(values == values.round()))


def _scale(channel: Pooled, sort: str, peers: Sequence[Pooled]) -> Scale:
    if sort == "other":
        low, high = float(channel.raw.min()), float(channel.raw.max())
        return Scale(kind="linear", bottom=-_round_up(-low) if low < 0 else 0, top=_round_up(high))
    if sort == "log amplifier":
        top = max(source.top or 1 for source in channel.sources)
        decades = max(source.decades or 0 for source in channel.sources)
        return Scale(kind="log", top=top, decades=max(1, decades))
    if sort == "channel numbers":
        return Scale(kind="linear", top=1024)
    if sort == "transformed":
        top = _round_up(max(peer.data_top for peer in peers))
        lowest = min(float(np.quantile(peer.raw, 0.01)) for peer in peers)
        return Scale(kind="linear", top=top, bottom=math.floor(lowest) if lowest < -top / 20 else 0)
    if sort == "log by name":
        highest = max(1.0, *(float(peer.raw.max()) for peer in peers))
        lowest = min(float(np.quantile(peer.raw, 0.01)) for peer in peers)
        power = math.ceil(math.log10(highest) - 0.02)
        decades = power - math.floor(math.log10(max(lowest, 1e-9)) + 0.02) if lowest > 0 else power
        return Scale(kind="log", top=10.0**power, decades=min(max(decades, 4), 7))
    if sort == "log scatter":
        return Scale(kind="log", top=channel.stated_top or _round_up(channel.data_top), decades=4)
    if sort == "scatter":
        return Scale(kind="linear", top=channel.stated_top or _shared_top(peers, stated=False))
    if sort == "mass":
        return Scale(kind="asinh", top=_shared_top(peers, stated=False), cofactor=MASS_COFACTOR)
    return _logicle(_shared_top(peers, stated=True), channel.compensated)


def _shared_top(peers: Sequence[Pooled], stated: bool) -> float:
    tops = [peer.stated_top or 0.0 for peer in peers]
    if stated and all(tops):
        return max(tops)
    return _round_up(max(peer.data_top for peer in peers))


def _round_up(value: float) -> float:
    """The next power of two or of ten."""
    value = min(max(value, 1e-6), 1e28) if value > 0 else 1
    return float(min(2.0 ** math.ceil(math.log2(value)), 10.0 ** math.ceil(math.log10(value))))


def _logicle(top: float, values: Array) -> Scale:
    """Parks, Roederer and Moore's width, from the 5th percentile of the negative values."""
    negatives, width = values[values < 0], 0.5
    if len(negatives) >= max(5, len(values) / 1000):
        reference = -float(np.quantile(negatives, 0.05))
        width = (LOGICLE_DECADES - math.log10(top / reference)) / 2
    return Scale(kind="logicle", top=top, width=round(min(max(width, 0.5), 2.0), 2))
