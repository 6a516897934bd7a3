"""A study's uploaded files, kept under their content hashes, and what was learned from each."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ipca_core.arrays import Array
from ipca_core.cytometry.events import BLOCK_VALUES, Reading
from ipca_core.cytometry.preparing.profile import Profile, survey
from ipca_core.cytometry.reading.fcs.segments import is_fcs
from ipca_core.cytometry.reading.files import first_bytes, read_events
from ipca_core.study.documents.samples import Sample
from ipca_core.study.storage.atomic import remove, scratch
from ipca_core.study.storage.memo import remembered

ORIGINAL = "original"
DECODED = "events.f32"


@dataclass(frozen=True)
class FileStore:
    folder: Path

    def add(self, path: Path, name: str, *, move: bool) -> tuple[str, list[Profile]]:
        """Read a file once, and keep it whole or not at all. Returns its hash and its data sets.

        Without `move` the file stays where it is and is only linked to.
        """
        readings = read_events(path, name)
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        with scratch(self.folder) as staged:
            staged.mkdir()
            is_table = not is_fcs(first_bytes(path, name))
            profiles = []
            for index, reading in enumerate(readings):
                blocks = _decoded_to(staged / DECODED, reading) if is_table else reading.blocks()
                profile, preview = survey(reading.header, blocks, name)
                (staged / f"profile-{index}.json").write_bytes(profile.dumps().encode())
                np.save(staged / f"preview-{index}.npy", preview)
                profiles.append(profile)
            if move:
                _flush(path.replace(staged / ORIGINAL), *staged.iterdir())
            else:
                _link(path, staged / ORIGINAL)
            try:
                staged.rename(self.folder / digest)
            except OSError:
                if not (self.folder / digest).is_dir():  # Else the same content is here already.
                    raise
        return digest, profiles

    def original(self, digest: str) -> Path:
        return self.folder / digest / ORIGINAL

    def profile(self, sample: Sample) -> Profile:
        return _profile(self.folder / sample.digest / f"profile-{sample.dataset}.json")

    def preview(self, sample: Sample) -> Array:
        return np.asarray(np.load(self.folder / sample.digest / f"preview-{sample.dataset}.npy"))

    def reading(self, sample: Sample) -> Reading:
        header, decoded = self.profile(sample).header, self.folder / sample.digest / DECODED
        if not decoded.exists():
            stored = read_events(self.original(sample.digest), sample.file)[sample.dataset]
            return Reading(header, stored.blocks)

        def blocks() -> Iterator[Array]:
            width = len(header.channels)
            with decoded.open("rb") as file:
                while len(block := np.fromfile(file, "<f4", BLOCK_VALUES // width * width)):
                    yield block.reshape(-1, width)

        return Reading(header, blocks)

    def discard(self, digest: str) -> None:
        remove(self.folder / digest)


@remembered(8192)
def _profile(path: Path) -> Profile:
    return Profile.loads(path.read_bytes(), path.name)


def _decoded_to(path: Path, reading: Reading) -> Iterator[Array]:
    """Parsing text is slow, so a table's values are kept as well."""
    with path.open("wb") as file:
        for block in reading.blocks():
            file.write(block.astype("<f4").tobytes())
            yield block


def _flush(*paths: Path) -> None:
    for path in paths:
        with path.open("r+b") as file:
            os.fsync(file.fileno())


def _link(source: Path, target: Path) -> None:
    try:
        target.symlink_to(source.resolve())
    except OSError:  # Windows allows links to few users.
        shutil.copyfile(source, target)
