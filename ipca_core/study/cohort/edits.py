"""The changes that a user can make to a study. Each returns a new one."""

from collections.abc import Sequence
from typing import Any, cast

from ipca_core.cytometry.panel.channels import PanelChannel
from ipca_core.cytometry.panel.default_scales import as_kind
from ipca_core.cytometry.panel.identities import identify
from ipca_core.cytometry.panel.names import detector_key, marker_key
from ipca_core.cytometry.panel.scales import Scale, ScaleKind
from ipca_core.cytometry.preparing.gates import Gate
from ipca_core.cytometry.preparing.tubes import Choices
from ipca_core.errors import InputError, listing
from ipca_core.study.cohort.previews import pooled_preview
from ipca_core.study.documents.study import Study
from ipca_core.study.storage.files import FileStore

LONGEST_TEXT = 120


def typed(text: object) -> str:
    printable = "".join(c if c.isprintable() else " " for c in str(text or ""))
    return " ".join(printable.split())[:LONGEST_TEXT]


def with_choices(study: Study, **fields: Any) -> Study:
    return study.changed(choices=study.choices.changed(**fields), is_matched=False)


def set_alias(study: Study, identifier: str, text: object) -> Study:
    alias, sample = typed(text), study.sample(identifier)
    tube = next(tube for tube in study.tubes if identifier in tube.samples)
    if any(s.alias.casefold() == alias.casefold() for s in study.samples_of(tube) if s != sample):
        raise InputError(alias, "another patient of this tube has that alias", "Choose another")
    return _with_samples(study, [identifier], alias=alias, alias_typed=bool(alias))


def set_label(study: Study, identifier: str, text: object) -> Study:
    """A patient has one label in all tubes, and `cll` joins an existing `CLL`."""
    label, alias = typed(text), study.sample(identifier).alias
    others = (sample.label for sample in study.samples if sample.alias != alias)
    label = next((known for known in others if known.casefold() == label.casefold()), label)
    same_patient = [sample.id for sample in study.samples if sample.alias == alias]
    return _with_samples(study, same_patient, label=label, label_typed=True)


def set_included(study: Study, identifier: str, included: object) -> Study:
    return _with_samples(study, [identifier], included=bool(included))


def without_left_out(study: Study) -> Study:
    return study.changed(samples=[s for s in study.samples if s.included], is_matched=False)


def set_label_column(study: Study, title: str) -> Study:
    study = _with_samples(study, [sample.id for sample in study.samples], label_typed=False)
    return study.changed(label_column=title)


def channel_of(study: Study, key: object) -> PanelChannel:
    for channel in study.tube.recipe.channels:
        if channel.key == key:
            return channel
    raise InputError("This channel", "it is no longer in the panel", "Reload the page")


def use_channel(study: Study, key: str, used: object) -> Study:
    return with_choices(study, uses=study.choices.uses | {channel_of(study, key).key: bool(used)})


def rename_channel(study: Study, key: str, text: object) -> Study:
    """Taking the name of a channel in another tube merges the two. No name restores the file's."""
    channel, name, choices = channel_of(study, key), typed(text), study.choices
    renames = {own: to for own, to in choices.renames.items() if own not in channel.keys}
    if not name:
        return with_choices(study, renames=renames)
    if any(other.key == marker_key(name) != key for other in study.tube.recipe.channels):
        cause = (
            "these files have another channel of that name, and one file's channels cannot merge"
        )
        raise InputError(name, cause, "Choose another name, or leave one of them out")
    return with_choices(
        study,
        renames=renames | dict.fromkeys(channel.keys, name),
        uses={marker_key(name): v for k, v in choices.uses.items() if k == key} | choices.uses,
        scales={marker_key(name): v for k, v in choices.scales.items() if k == key}
        | choices.scales,
    )


def set_scale(study: Study, key: str, scale: Scale | None) -> Study:
    others = {own: kept for own, kept in study.choices.scales.items() if own != key}
    return with_choices(study, scales=others | ({key: scale} if scale else {}))


def reset_channels(study: Study) -> Study:
    return study.changed(choices=Choices(compensation=study.choices.compensation), is_matched=False)


def common_markers(study: Study) -> list[str]:
    everywhere = set.intersection(*({c.key for c in t.recipe.used} for t in study.tubes))
    return [channel.name for channel in study.tube.recipe.used if channel.key in everywhere]


def use_common_markers(study: Study) -> Study:
    common = common_markers(study)
    if not common:
        remedy = "Fit one tube, or give channels that hold the same marker the same name"
        raise InputError("These files", "they have no marker in common", remedy)
    return use_only(study, {marker_key(name) for name in common})


def use_only(study: Study, keys: set[str]) -> Study:
    channels = [channel for tube in study.tubes for channel in tube.recipe.channels]
    return with_choices(study, uses={channel.key: channel.key in keys for channel in channels})


def find_channels(study: Study, files: FileStore, wanted: Sequence[str]) -> list[PanelChannel]:
    """The active tube's channels, by marker, stain or detector."""
    header = files.profile(study.samples_of(study.tube)[0]).header
    channels, identities = study.tube.recipe.channels, identify(header.channels)
    spellings = [
        (channel, header.channels[column], identities[column])
        for channel in channels
        if (column := channel.column_in(header)) is not None
    ]
    found = []
    for name in wanted:
        key = marker_key(name)
        matches = [channel for channel in channels if channel.key == key]
        matches += [c for c, own, _ in spellings if key in map(marker_key, (own.name, own.stain))]
        matches += [c for c, _, one in spellings if one.detector == detector_key(name)]
        if not matches:
            remedy = f"Its channels are {listing((channel.name for channel in channels), 60)}"
            raise InputError(study.samples_of(study.tube)[0].file, f"it lacks {name}", remedy)
        found.append(matches[0])
    return found


def with_transform(study: Study, files: FileStore, kind: str, cofactor: float | None) -> Study:
    """One kind of scale for every stain; "none" leaves all values, scatter too, as they are."""
    used = study.tube.recipe.used
    values = pooled_preview(files, study.samples_of(study.tube), study.tube.recipe, used)
    if kind == "auto" and not any(channel.scale.kind == "asinh" for channel in used):
        kind = "asinh" if cofactor else kind
    scales = dict(study.choices.scales)
    for index, channel in enumerate(used):
        scale = channel.scale
        if kind == "none":
            scale = Scale(kind="linear", top=1)
        elif kind in ("logicle", "asinh", "log") and channel.kind != "scatter":
            scale = as_kind(scale, cast(ScaleKind, kind), values[:, index])
        if scale.kind == "asinh" and cofactor:
            scale = scale.changed(cofactor=cofactor)
        scales[channel.key] = scale
    return with_choices(study, scales=scales)


def with_gates(study: Study, gates: Sequence[Gate]) -> Study:
    return study.with_recipe(study.tube.recipe.changed(gates=gates))


def _with_samples(study: Study, identifiers: Sequence[str], **fields: Any) -> Study:
    chosen = set(identifiers)
    samples = [s.changed(**fields) if s.id in chosen else s for s in study.samples]
    return study.changed(samples=samples, is_matched=False)
