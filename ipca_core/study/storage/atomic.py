"""Writes that either happen whole or leave nothing behind."""

import errno
import os
import secrets
import shutil
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ipca_core.errors import InputError

PARTIAL = ".partial-"


@contextmanager
def disk_errors(name: str) -> Iterator[None]:
    """Turn a full or locked disk into a message."""
    full = InputError(name, "the disk is full, so it was not saved", "Free some space, and retry")
    try:
        yield
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode & 0xFF in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR):
            raise full from None
        raise
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC)):
            raise full from None
        if error.errno in (errno.EACCES, errno.EROFS, errno.ENOTDIR, errno.EEXIST, errno.EISDIR):
            cause = f"it cannot be written ({error.strerror})"
            raise InputError(name, cause, "Choose a folder that you can write to") from None
        raise


@contextmanager
def scratch(folder: Path) -> Iterator[Path]:
    """A free name in `folder`. Whatever is left under it is removed."""
    path = folder / f"{PARTIAL}{secrets.token_hex(8)}"
    try:
        yield path
    finally:
        remove(path)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Write to the yielded path. It takes the place of `target` only once it is complete."""
    with scratch(target.parent) as path:
        yield path
        if path.is_file():
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        for patience in range(20, -1, -1):
            try:
                path.replace(target)
                return
            except PermissionError:  # Windows refuses while a reader has the target open.
                if not patience or os.name != "nt":
                    raise
                time.sleep(0.05)


def write_text(target: Path, text: str) -> None:
    with replacing(target) as path:
        path.write_bytes(text.encode())


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        path.unlink(missing_ok=True)
