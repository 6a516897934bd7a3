"""Works out a study's tubes, aliases and labels from its files and the user's choices."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial

from ipca_core.cytometry.panel.identities import identify
from ipca_core.cytometry.preparing.recipe import Recipe
from ipca_core.cytometry.preparing.tubes import Choices, Member, sort_into_tubes
from ipca_core.cytometry.reading.filenames import name_candidates, natural_order
from ipca_core.cytometry.reading.labels import Labelling, match_labels
from ipca_core.study.documents.samples import Sample
from ipca_core.study.documents.study import Study, Tube
from ipca_core.study.storage.files import FileStore

TUBE_TITLES = ("tube", "panel")


def matched(study: Study, files: FileStore) -> Study:
    if study.is_matched:
        return study
    samples = sorted(study.samples, key=lambda s: (natural_order(s.file), s.dataset, s.id))
    labelling = Labelling()
    if study.label_sheet:
        paths = [sample.file for sample in samples]
        labelling = match_labels(study.label_sheet, paths, study.label_column)
    samples = [_labelled(sample, labelling, index) for index, sample in enumerate(samples)]
    members = [Member(s.file, files.profile(s).header, partial(files.preview, s)) for s in samples]
    adopted = study.pending_recipe if samples else None
    choices = _choices_of(adopted, members) if adopted else study.choices
    groups = sort_into_tubes(members, choices)
    tubes = []
    for (indices, recipe), name in zip(groups, _tube_names(groups, samples), strict=True):
        own = [samples[index] for index in indices]
        for index, alias in zip(indices, unique_aliases(own), strict=True):
            samples[index] = samples[index].changed(alias=alias)
        identifiers = tuple(sample.id for sample in own)
        earlier = closest_tube(study.tubes, identifiers)
        source = adopted or (earlier.recipe if earlier else recipe)
        tubes.append(
            Tube(name=name, samples=identifiers, recipe=recipe.changed(gates=source.gates))
        )
    followed = closest_tube(tubes, study.tube.samples) if study.tubes else None
    return study.changed(
        samples=_numbered(samples),
        tubes=tubes,
        active_tube=tubes.index(followed) if followed else 0,
        choices=choices,
        pending_recipe=None if adopted else study.pending_recipe,
        label_columns=sorted(labelling.columns, key=lambda title: title != labelling.label_column),
        label_notices=labelling.notices,
        is_matched=True,
    )


def closest_tube(tubes: Sequence[Tube], samples: Sequence[str]) -> Tube | None:
    wanted = set(samples)
    sharing = [tube for tube in tubes if wanted.intersection(tube.samples)]
    return max(sharing, key=lambda tube: len(wanted.intersection(tube.samples)), default=None)


def unique_aliases(samples: Sequence[Sample]) -> list[str]:
    """Each file's name less its extension; with more of its path only where names collide."""

    def candidates(sample: Sample) -> list[str]:
        suffix = f" #{sample.dataset + 1}" if sample.datasets > 1 else ""
        names = [name + suffix for name in name_candidates(sample.file)]
        return [sample.alias] * len(names) if sample.alias_typed else names

    options = [candidates(sample) for sample in samples]
    counts = [Counter(name.casefold() for name in level) for level in zip(*options, strict=True)]
    aliases: list[str] = []
    taken: Counter[str] = Counter()
    for names in options:
        free = (n for n, count in zip(names, counts, strict=True) if count[n.casefold()] == 1)
        alias = next(free, names[0])
        taken[alias.casefold()] += 1
        repeat = taken[alias.casefold()]
        aliases.append(alias if repeat == 1 else f"{alias} ({repeat})")
    return aliases


def _labelled(sample: Sample, labelling: Labelling, index: int) -> Sample:
    attributes = dict(labelling.values.get(index, {}))
    label = attributes.pop(labelling.label_column, "")
    return sample.changed(
        attributes=attributes, label=sample.label if sample.label_typed else label
    )


def _numbered(samples: list[Sample]) -> list[Sample]:
    """Numbers follow the content's hash, since the order of names can identify too."""
    highest = max((sample.number for sample in samples), default=0)
    numbers = {sample.alias: sample.number for sample in samples if sample.number}
    for sample in sorted(samples, key=lambda sample: sample.digest):
        if sample.alias not in numbers:
            highest = numbers[sample.alias] = highest + 1
    return [sample.changed(number=sample.number or numbers[sample.alias]) for sample in samples]


def _tube_names(groups: list[tuple[list[int], Recipe]], samples: list[Sample]) -> list[str]:
    """The label sheet's names for the tubes, where it has them."""
    said: dict[int, set[str]] = defaultdict(set)
    for position, (indices, _) in enumerate(groups):
        for attributes in (samples[index].attributes for index in indices):
            said[position] |= {
                v for k, v in attributes.items() if k.casefold() in TUBE_TITLES and v
            }
    names = [said[position].pop() for position in range(len(groups)) if len(said[position]) == 1]
    if len(set(names)) == len(groups):
        return names
    return [f"Tube {position}" for position in range(1, len(groups) + 1)]


def _choices_of(recipe: Recipe, members: Sequence[Member]) -> Choices:
    """The choices under which these files get a saved recipe's names, channels and scales."""
    renames: dict[str, str] = {}
    uses: dict[str, bool] = {}
    for header in {member.header for member in members}:
        identities = identify(header.channels)
        uses |= {one.name_key: False for one in identities}
        for channel in recipe.channels:
            column = channel.column_in(header)
            if column is not None and identities[column].name != channel.name:
                renames[identities[column].key] = channel.name
    return Choices(
        renames=renames,
        uses=uses | {channel.key: channel.used for channel in recipe.channels},
        scales={channel.key: channel.scale for channel in recipe.channels},
        compensation=recipe.compensation,
    )
