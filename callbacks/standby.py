"""A spawned process that loads the libraries while it waits, which halves the wait for a fit."""

import os
import threading
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import Any

import multiprocess

SLOW_TO_LOAD = ("dash", "pandas", "numba", "scipy.optimize", "ipca_core.study.fitting")
# Loading the next process at once would take a core from the fit that has just started.
REST_SECONDS = 6


class Standby:
    """Each process does one job and ends. An idle one ends with the server, as its pipe closes."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pipe: Any = None

    def prepare(self) -> None:
        with self._lock, suppress(OSError):  # `run` tries again, and reports it.
            self._pipe = self._pipe or _spawn()

    def run(self, job: Callable[[], object]) -> None:
        with self._lock:
            pipe, self._pipe = self._pipe, None
        try:
            (pipe or _spawn()).send(job)
        except OSError:  # It was killed while it waited.
            _spawn().send(job)
        successor = threading.Timer(REST_SECONDS, self.prepare)
        successor.daemon = True
        successor.start()


def _spawn() -> Any:
    spawning = multiprocess.get_context("spawn")
    receiver, sender = spawning.Pipe(duplex=False)
    with receiver:
        spawning.Process(target=_await_job, args=(receiver,)).start()
    return sender


def _await_job(pipe: Any) -> None:
    if hasattr(os, "nice"):
        os.nice(10)  # Pages come before fits.
    try:
        for name in SLOW_TO_LOAD:
            if not pipe.poll():  # A job must not wait here, where it has no heartbeat.
                import_module(name)
        if not pipe.poll():
            warm_up = import_module("ipca_core.engine.kernel_sum").warm_up
            threading.Thread(target=warm_up, daemon=True).start()
        job = pipe.recv()
    except (EOFError, KeyboardInterrupt):
        return
    job()
