"""Makes the project's `.venv`. It runs on any Python from 3.8, with the standard library alone."""

from __future__ import annotations

import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
CANDIDATES = ([sys.executable], ["python3.12"], ["python3.11"], ["py", "-3.12"], ["py", "-3.11"])
IS_USABLE = "import ensurepip, sys; sys.exit(sys.version_info[:2] not in ((3, 11), (3, 12)))"
# Compiling would need tools that few users have. FlowIO is plain Python, but comes without a wheel.
READY_MADE = ["--only-binary", ":all:", "--no-binary", "flowio"]
CAUSES = {
    "No space left|Errno 28": "The disk is full. Free about 2 GB, and try again.",
    "Permission denied|Access is denied": "Move the project to a folder that you can write to.",
    "Retrying|ConnectionError|ProxyError|SSLError|timed out": (
        "The package index did not answer. Check the internet connection, and try again."
    ),
    "No matching distribution|not a supported wheel": (
        f"A library has no build for this computer ({platform.platform()}), or your package index"
        " lacks it. The README lists the computers that IPCA installs on."
    ),
}


def prepare(*requirements: str) -> Path:
    """Install what the files list, unless that is done. Returns the environment's Python."""
    if not succeeds(PYTHON, "-m", "pip", "--version"):
        _create()
    for name in requirements:
        stamp = VENV / f"{name}.installed"
        listed = (ROOT / name).read_bytes() + (ROOT / "pyproject.toml").read_bytes()
        digest = hashlib.sha256(listed + os.fsencode(ROOT)).hexdigest()
        if not stamp.exists() or stamp.read_text() != digest:
            say(f"Installing {name}. This takes a few minutes, once.")
            _install(name)
            # Compiles the kernels for the first fit. Should it fail, that fit will say why.
            succeeds(PYTHON, "-m", "ipca_core.engine.warm")
            stamp.write_text(digest)
    return PYTHON


def hand_over(*command: str | Path) -> None:
    """Become the command, so that signals and the exit code are its own."""
    if os.name != "nt":
        os.execv(command[0], command)
    try:
        sys.exit(subprocess.call(command))
    except KeyboardInterrupt:
        sys.exit(130)


def succeeds(*command: str | Path) -> bool:
    try:
        return subprocess.run(command, capture_output=True, check=False).returncode == 0
    except OSError:
        return False


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def cause_of(complaint: str) -> str:
    known = (cause for signs, cause in CAUSES.items() if re.search(signs, complaint))
    return next(known, "The lines above say why.")


def _install(name: str) -> None:
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if "PYTHONDONTWRITEBYTECODE" not in os.environ:
        pip.append("--no-compile")  # Most modules are never imported.
    pip += READY_MADE if name == "requirements.txt" else []
    pip += ["--no-deps", "-r", str(ROOT / name), "-e", str(ROOT)]
    done = subprocess.run(pip, stderr=subprocess.PIPE, errors="replace", check=False)
    if done.returncode:
        sys.exit(f"{done.stderr}\nThe installation failed. {cause_of(done.stderr)}")


def _create() -> None:
    shutil.rmtree(VENV, ignore_errors=True)
    for python in CANDIDATES:
        if succeeds(*python, "-c", IS_USABLE) and succeeds(*python, "-m", "venv", VENV):
            return
    say("Looking for Python 3.11 or 3.12 with uv, which downloads one if there is none.")
    uv = shutil.which("uv") or _install_uv()
    wanted = ["--python", ">=3.11,<3.13"]
    if not uv or subprocess.call([uv, "venv", "--quiet", "--no-project", "--seed", *wanted, VENV]):
        sys.exit("IPCA needs Python 3.11 or 3.12. Install one from python.org, and try again.")


def _install_uv() -> str | None:
    folder = ROOT / ".bootstrap"
    succeeds(sys.executable, "-m", "pip", "install", "--target", folder, "uv")
    return shutil.which("uv", path=os.pathsep.join([str(folder / "bin"), str(folder / "Scripts")]))


if __name__ == "__main__":
    prepare(*sys.argv[1:])
