"""Real servers and workers on loopback, for tests and benchmarks."""

import os
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).parents[2]
IPCA = [sys.executable, "-m", "ipca_core"]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, what, seconds=120):
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return outcome


class Process:
    """A child process. Leaving the block ends it, and whatever it started."""

    def __init__(self, command, log, env=None, cwd=ROOT):
        self.command, self.log, self.cwd = [str(word) for word in command], Path(log), cwd
        self.env = {**os.environ, **(env or {})}
        self.started = []

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.descendants()
        for process in self.started:
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, env=self.env, cwd=self.cwd
            )
        self.started.append(psutil.Process(self.process.pid))

    def descendants(self):
        with suppress(psutil.Error):
            found = psutil.Process(self.process.pid).children(recursive=True)
            self.started += found
            return found
        return []

    def kill(self):
        self.descendants()
        self.process.kill()
        self.process.wait()


class Server(Process):
    def __init__(self, folder, *flags, command=IPCA, **options):
        self.data, self.port = Path(folder) / "data", free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        words = [*command, "--port", self.port, "--data-dir", self.data, "--no-browser", *flags]
        super().__init__(words, Path(folder) / "server.log", **options)

    def start(self):
        super().start()
        wait_for(self._is_up, "the server")

    def fit_processes(self):
        """A process leaves the server's process group when it takes a fit."""
        found = []
        for child in self.descendants():
            with suppress(psutil.Error, OSError):
                is_fitting = (
                    "spawn_main" in " ".join(child.cmdline()) and os.getsid(child.pid) == child.pid
                )
                found += [child] * is_fitting
        return found

    def _is_up(self):
        assert self.process.poll() is None, self.log.read_text()
        with suppress(OSError), urllib.request.urlopen(f"{self.url}/healthz", timeout=5) as answer:
            return answer.status == 200
        return False
