"""GloScope, from the environment that IPCA_PEER_PYTHON names."""

import os
import subprocess
from pathlib import Path

import numpy as np

from benchmarks.measuring import scratch
from ipca_core.arrays import Array


def gloscope(patients: list[Array]) -> tuple[Array, float] | None:
    """Its distance matrix and the seconds that it took, or None without the peer."""
    python = os.environ.get("IPCA_PEER_PYTHON")
    if not python:
        return None
    with scratch() as folder:
        np.savez(folder / "cohort.npz", *patients)
        script = Path(__file__).with_name("gloscope_peer.py")
        subprocess.run([python, "-W", "ignore", script, folder], check=True, capture_output=True)
        taken = float((folder / "cohort.seconds").read_text())
        return np.load(folder / "cohort.distances.npy"), taken
