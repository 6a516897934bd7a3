"""A study's gate files. They lie beside its files of events, and are read when they are needed."""

from pathlib import Path

from ipca_core.cytometry.reading.gating.contents import GateFile
from ipca_core.cytometry.reading.gating.files import read_gate_file
from ipca_core.cytometry.reading.gating.matching import recorded_identity
from ipca_core.study.documents.samples import Sample
from ipca_core.study.storage.files import FileStore
from ipca_core.study.storage.memo import remembered


def stored_gate_file(files: FileStore, digest: str, name: str) -> GateFile:
    return _gate_file(files.original(digest), name)


def recorded_as(files: FileStore, sample: Sample) -> tuple[str, str]:
    return _recorded(files.original(sample.digest), sample.dataset)


@remembered(2048)
def _gate_file(path: Path, name: str) -> GateFile:
    return read_gate_file(path, name)


@remembered(8192)
def _recorded(path: Path, dataset: int) -> tuple[str, str]:
    return recorded_identity(path, dataset)
