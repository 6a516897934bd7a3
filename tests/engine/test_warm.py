import subprocess
import sys

FIRST_FIT = """
import numpy as np
from numba.core.dispatcher import Dispatcher
from ipca_core import IPCA
from ipca_core.engine.warm import warm_up

warm_up()
Dispatcher.compile = None
patients = np.random.default_rng(0).normal(np.arange(4)[:, None, None], size=(4, 99, 4))
for axes in (1, 2, 3):
    IPCA(axes, divergence="hellinger").fit(list(patients))
"""


def first_fit(script):
    return subprocess.run([sys.executable, "-c", script], capture_output=True, check=False)


def test_after_warming_up_a_fit_needs_no_compiler():
    warm = first_fit(FIRST_FIT)
    assert warm.returncode == 0, warm.stderr
    assert b"not callable" in first_fit(FIRST_FIT.replace("warm_up()", "")).stderr
