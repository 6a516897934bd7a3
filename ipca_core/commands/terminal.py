"""What the file commands share: a scratch study, finding the files, and showing progress."""

import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ipca_core.cytometry.reading.filenames import tidy_path
from ipca_core.cytometry.reading.zips import is_clutter
from ipca_core.engine.progress import Step
from ipca_core.errors import InputError
from ipca_core.study.cohort.intake import Arrival, Intake, intake_order
from ipca_core.study.exports.menu import EXPORTS
from ipca_core.study.storage.atomic import disk_errors
from ipca_core.study.storage.folders import StudyFolder


def say(text: str) -> None:
    print("".join(c if c.isprintable() else "?" for c in text), file=sys.stderr, flush=True)


class ProgressLines:
    """A line for each stage. On a terminal, it counts up in place."""

    def __init__(self) -> None:
        self._stage = ""

    def __call__(self, step: Step) -> None:
        if step.stage != self._stage:
            self._stage = step.stage
            say(f"{step.stage}...")
        if sys.stderr.isatty():
            shown = f"{step.fraction:4.0%}" if step.fraction < 1 else "    "
            print(shown, end="\r", file=sys.stderr, flush=True)


@contextmanager
def scratch_study(out: Path) -> Iterator[StudyFolder]:
    with disk_errors(str(out)):
        out.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix="ipca-", ignore_cleanup_errors=True) as folder:
            yield StudyFolder(Path(folder)).create()


def _is_earlier_output(file: Path) -> bool:
    return file.name in EXPORTS and all(
        file.with_name(name).exists() for name in ("model.ipca", "summary.json")
    )


def take_paths(intake: Intake, paths: Sequence[Path], skip: Sequence[Path | None]) -> list[Arrival]:
    skipped = [path.resolve() for path in skip if path]
    found: set[Path] = set()
    for path in paths:
        if not path.exists():
            raise InputError(str(path), "there is no such file or folder", "Check the path")
        inside = [
            file
            for file in path.rglob("*")
            if not is_clutter(file.relative_to(path).as_posix()) and not _is_earlier_output(file)
        ]
        unwanted = [s for s in skipped if not path.resolve().is_relative_to(s)]
        for file in inside if path.is_dir() else [path]:
            whole = Path(os.path.abspath(file))  # noqa: PTH100 (a link keeps its own name)
            is_skipped = any(whole.resolve().is_relative_to(s) for s in unwanted)
            if (
                (file.is_symlink() or not file.is_dir())
                and not is_skipped
                and whole.resolve() not in skipped
            ):
                found.add(whole)
    if not found:
        raise InputError(
            str(paths[0]), "it holds no files", "Give the folder of the patients' files"
        )
    # A file is named by as much of its path as tells it from the others.
    root = os.path.commonpath([file.parent for file in found])
    names = {file: tidy_path(os.path.relpath(file, root)) for file in found}
    progress, arrivals = ProgressLines(), list[Arrival]()
    ordered = sorted(found, key=lambda file: intake_order(names[file], file.lstat().st_size))
    for done, file in enumerate(ordered, 1):
        progress(Step("Checking the files", done / len(ordered)))
        arrivals += intake.take(file, names[file], move=False)
    return arrivals
