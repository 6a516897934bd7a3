"""Takes in whatever the user drops. One bad file never costs the rest."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ipca_core.cytometry.events import Spillover
from ipca_core.cytometry.preparing.compensation import Compensation
from ipca_core.cytometry.preparing.recipe import Recipe
from ipca_core.cytometry.reading.filenames import name_candidates, natural_order, tidy_path
from ipca_core.cytometry.reading.files import Content, content_of, first_bytes
from ipca_core.cytometry.reading.labels import LabelSheet
from ipca_core.cytometry.reading.matrices import read_spillover
from ipca_core.cytometry.reading.sheets import open_sheet
from ipca_core.cytometry.reading.zips import entry_chunks, entry_name, is_clutter, open_zip
from ipca_core.errors import InputError, counted
from ipca_core.limits import Limit
from ipca_core.study.cohort.matching import unique_aliases
from ipca_core.study.documents.samples import Sample
from ipca_core.study.documents.study import Case, Study
from ipca_core.study.storage.atomic import disk_errors, scratch
from ipca_core.study.storage.files import FileStore

MOST_NOTICES = 200

Arrival = Sample | LabelSheet | Spillover | Recipe | InputError


@dataclass
class Intake:
    """`known` lists the patients' files so far, by which a label sheet is recognised."""

    files: FileStore
    known: list[str]

    def take(
        self, path: Path, name: str, *, move: bool, content: Content | None = None
    ) -> Iterator[Arrival]:
        try:
            with disk_errors(name):
                first_bytes(path, name)
                content = content or content_of(path, name, self.known)
                if content is Content.ZIP:
                    yield from self._unzip(path, name)
                else:
                    yield from self._read(path, name, content, move)
        except InputError as error:
            yield error

    def _read(self, path: Path, name: str, content: Content, move: bool) -> list[Arrival]:
        if content is Content.LABEL_SHEET:
            return [LabelSheet.of(open_sheet(path, name))]
        if content is Content.SPILLOVER:
            return [read_spillover(open_sheet(path, name))]
        if content is Content.RECIPE:
            return [read_recipe(path, name)]
        Limit.IPCA_MAX_PATIENTS.check(len(self.known) + 1, "patients in one study", name)
        digest, profiles = self.files.add(path, name, move=move)
        self.known += [name] * len(profiles)
        return [
            Sample(
                id=hashlib.sha256(f"{digest}:{index}:{name}".encode()).hexdigest()[:12],
                file=name,
                digest=digest,
                dataset=index,
                datasets=len(profiles),
                alias=name_candidates(name)[0],
                instrument=profile.header.instrument,
                month=profile.header.month,
            )
            for index, profile in enumerate(profiles)
        ]

    def _unzip(self, path: Path, name: str) -> Iterator[Arrival]:
        with open_zip(path, name) as archive:
            entries = [e for e in archive.infolist() if not is_clutter(e.filename)]
            if not entries:
                raise InputError(name, "the zip holds no files", "Zip the patients' files")
            for entry in sorted(entries, key=lambda e: intake_order(e.filename, e.file_size)):
                inner = tidy_path(entry_name(entry))
                if "/" not in inner:  # Two zips can hold the same names.
                    inner = f"{name_candidates(name)[0]}/{inner}"
                try:
                    with disk_errors(inner), scratch(self.files.folder) as unpacked:
                        write_chunks(unpacked, entry_chunks(archive, entry, inner), inner)
                        content = content_of(unpacked, inner, self.known)
                        if content is Content.ZIP:
                            raise InputError(inner, "it is a zip inside a zip", "Unpack it first")
                        yield from self._read(unpacked, inner, content, move=True)
                except InputError as error:
                    yield error


def intake_order(name: str, size: int) -> tuple[bool, int, list[tuple[int, str]]]:
    """Tables come last, and the smallest last of all, so that a label sheet finds its files."""
    is_table = name.lower().endswith((".csv", ".tsv", ".txt", ".xlsx"))
    return is_table, -size * is_table, natural_order(name)


def write_chunks(path: Path, chunks: Iterable[bytes], name: str) -> None:
    with path.open("wb") as file:
        for chunk in chunks:
            Limit.IPCA_MAX_FILE_BYTES.check(file.tell() + len(chunk), "bytes", name)
            file.write(chunk)


def read_recipe(path: Path, name: str) -> Recipe:
    first_bytes(path, name)
    Limit.IPCA_MAX_SHEET_BYTES.check(path.stat().st_size, "bytes", name)
    return Recipe.loads(path.read_bytes(), name)


def with_arrivals(study: Study, arrivals: Sequence[Arrival]) -> Study:
    samples, notices = {sample.id: sample for sample in study.samples}, list(study.notices)
    for arrival in arrivals:
        if isinstance(arrival, Sample):
            samples.setdefault(arrival.id, arrival)
            notices = [text for text in notices if not text.startswith(f"{arrival.file}: ")]
            if arrival.datasets > 1:
                count = counted(arrival.datasets, "data set")
                notices.append(f"{arrival.file}: it holds {count}. Each is listed as a patient.")
        elif isinstance(arrival, LabelSheet):
            if study.label_sheet and study.label_sheet.name != arrival.name:
                notices.append(
                    f"{arrival.name}: now the label sheet, not {study.label_sheet.name}."
                )
            study = study.changed(label_sheet=arrival, label_column="")
        elif isinstance(arrival, Spillover):
            compensation = Compensation(source="uploaded", uploaded=arrival)
            study = study.changed(choices=study.choices.changed(compensation=compensation))
        elif isinstance(arrival, Recipe):
            study = study.changed(pending_recipe=arrival)
        elif str(arrival) not in notices:
            notices.append(str(arrival))
    return study.changed(
        samples=list(samples.values()), notices=notices[-MOST_NOTICES:], is_matched=False
    )


def with_cases(study: Study, samples: Sequence[Sample]) -> Study:
    cases = {case.sample.id: case for case in study.cases}
    for sample in sorted(samples, key=lambda sample: natural_order(sample.file)):
        number = 1 + max((case.sample.number for case in cases.values()), default=0)
        cases[sample.id] = cases.pop(sample.id, Case(sample=sample.changed(number=number)))
    aliases = unique_aliases([case.sample for case in cases.values()])
    named = zip(cases.values(), aliases, strict=True)
    return study.changed(cases=[c.changed(sample=c.sample.changed(alias=a)) for c, a in named])
