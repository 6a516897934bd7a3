"""Matching channels across files, sorting files into tubes, and giving each tube its recipe."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from ipca_core.arrays import Array
from ipca_core.cytometry.events import Header
from ipca_core.cytometry.panel.channels import PanelChannel
from ipca_core.cytometry.panel.default_scales import Pooled, default_scales
from ipca_core.cytometry.panel.identities import Identity, identify, not_a_marker
from ipca_core.cytometry.panel.names import marker_key
from ipca_core.cytometry.panel.scales import Scale
from ipca_core.cytometry.preparing.compensation import Compensation, Decision, decide
from ipca_core.cytometry.preparing.recipe import Recipe
from ipca_core.errors import InputError
from ipca_core.records import Record

POOLED_EVENTS = 60_000


class Choices(Record):
    """What the user has decided. All else follows from the files.

    `renames` is keyed as the files name a channel, and the other two by its final name's key.
    Giving two channels one name merges them.
    """

    renames: dict[str, str] = Field(default_factory=dict)
    uses: dict[str, bool] = Field(default_factory=dict)
    scales: dict[str, Scale] = Field(default_factory=dict)
    compensation: Compensation = Compensation()


@dataclass(frozen=True)
class Member:
    name: str
    header: Header
    preview: Callable[[], Array]


@dataclass(frozen=True)
class _Column:
    index: int
    own: Identity
    final: Identity


def sort_into_tubes(members: Sequence[Member], choices: Choices) -> list[tuple[list[int], Recipe]]:
    """Files with the same markers in use form a tube. The largest comes first."""
    panels = {member.header.channels: identify(member.header.channels) for member in members}
    matched = {
        channels: _matched(identities, list(panels.values()), choices)
        for channels, identities in panels.items()
    }
    columns = [matched[member.header.channels] for member in members]
    tubes: dict[frozenset[str], list[int]] = defaultdict(list)
    for index, own in enumerate(columns):
        used = (key for key, column in own.items() if _is_used(column.final, choices))
        tubes[frozenset(used)].append(index)
    return [
        (tube, _recipe([members[i] for i in tube], [columns[i] for i in tube], choices))
        for tube in sorted(tubes.values(), key=len, reverse=True)
    ]


def _is_used(identity: Identity, choices: Choices) -> bool:
    return choices.uses.get(identity.name_key, not identity.left_out)


def _matched(
    own: Sequence[Identity], panels: Sequence[Sequence[Identity]], choices: Choices
) -> dict[str, _Column]:
    # A detector without a stain takes the marker of files whose panel is otherwise the same.
    stained = {one.key for one in own if one.named and not one.left_out}
    donors: dict[str, dict[str, Identity]] = defaultdict(dict)
    for panel in panels:
        if stained <= {one.key for one in panel}:
            for one in panel:
                if one.named and not one.spare and one.key not in stained:
                    donors[one.detector].setdefault(one.key, one)
    columns: dict[str, _Column] = {}
    for index, one in enumerate(own):
        final = one
        if not one.named and not one.spare and len(donors[one.detector]) == 1:
            (final,) = donors[one.detector].values()
        if name := choices.renames.get(one.key) or choices.renames.get(final.key):
            left_out = final.left_out if final.kind == "other" else not_a_marker(name)
            final = replace(final, name=name, key=marker_key(name), named=True, left_out=left_out)
        if final.key in columns:  # A later file may hold both of two merged channels.
            final = replace(one, name=f"{one.name} (channel {index + 1})", key=f"{one.key}#{index}")
        columns[final.key] = _Column(index, one, final)
    return columns


def _recipe(
    members: Sequence[Member], columns: Sequence[dict[str, _Column]], choices: Choices
) -> Recipe:
    keys = [key for key in columns[0] if all(key in own for own in columns)]
    raw, compensated = _pooled(members, [[own[k].index for k in keys] for own in columns], choices)
    found = [[own[key] for own in columns] for key in keys]
    pooled = [
        Pooled(
            same[0].final.kind,
            list({m.header.channels[c.index] for m, c in zip(members, same, strict=True)}),
            _finite(raw[:, at]),
            _finite(compensated[:, at]),
        )
        for at, same in enumerate(found)
    ]
    states = {member.header.transformed for member in members}
    scales = default_scales(pooled, states.pop() if len(states) == 1 else None)
    channels = []
    for same, values, scale in zip(found, pooled, scales, strict=True):
        final = Counter(column.final for column in same).most_common(1)[0][0]
        unusable = "constant" if np.ptp(values.raw) == 0 else ""
        unusable = "mostly empty" if len(values.raw) < len(raw) / 2 else unusable
        chosen = choices.uses.get(final.name_key)
        channels.append(
            PanelChannel(
                name=final.name,
                keys=tuple(sorted({column.own.key for column in same})),
                detectors=tuple(sorted({column.own.detector for column in same})),
                named=final.named,
                kind=final.kind,
                scale=choices.scales.get(final.name_key, scale),
                used=not (final.left_out or unusable) if chosen is None else chosen,
                note=final.left_out or unusable,
            )
        )
    return Recipe(channels=tuple(channels), compensation=choices.compensation)


def _pooled(
    members: Sequence[Member], indices: Sequence[list[int]], choices: Choices
) -> tuple[Array, Array]:
    raw, compensated = [], []
    for member, own in zip(members, indices, strict=True):
        events = member.preview()[: -(-POOLED_EVENTS // len(members))]
        try:
            decision = decide(member.header, choices.compensation, member.name)
        except InputError:  # The patient's own warnings say so, and a fit refuses it.
            decision = Decision("")
        raw.append(events[:, own])
        compensated.append(decision.apply(events)[:, own])
    return np.concatenate(raw), np.concatenate(compensated)


def _finite(values: Array) -> Array:
    finite = values[np.isfinite(values)].astype(float)
    return np.asarray(finite) if len(finite) else np.zeros(1)
