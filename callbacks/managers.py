"""Where the background callback runs: in a spawned process, or on Celery's workers.

Dash only starts the job. Its state lives in the run's folder, which outlasts the page, so neither
manager hands the browser a job to poll or to kill. Neither passes on the request's context, which
holds the login cookie.
"""

import time
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import diskcache
from dash import CeleryManager, Dash, DiskcacheManager
from flask import current_app

from callbacks import job as background
from callbacks.context import open_study, workspace
from callbacks.standby import Standby
from ipca_core.errors import InputError
from ipca_core.study.runs.jobs import Queue
from ipca_core.study.storage.job import Status
from ipca_core.study.storage.runs import Run

RESULT_SECONDS = 600
PING_SECONDS = 3


class _Admitting:
    is_brokered: bool

    def call_job_fn(self, key: str, job_fn: Any, args: Any, context: Any) -> int:
        try:
            opened = open_study(args[0]["study"])
            run = opened.folder.run(args[0]["run"])
        except (InputError, TypeError, KeyError):
            return 0
        if Queue(workspace().path).admit(opened.id, run, brokered=self.is_brokered):
            ticket = {"study": opened.id, "run": run.id, "brokered": "yes" * self.is_brokered}
            try:
                self.start(run, job_fn, (key, f"{key}-progress", [ticket], {}))
            except Exception:
                where = (
                    "the broker cannot be reached" if self.is_brokered else "no process could start"
                )
                run.report(Status(state="failed", message=f"The fit did not start: {where}."))
                current_app.logger.exception("A fit did not start")
        return 0

    def start(self, run: Run, job_fn: Any, arguments: tuple[Any, ...]) -> None:
        raise NotImplementedError

    def job_running(self, job: object) -> bool:
        return False

    def terminate_job(self, job: object) -> None:
        """Cancel uses the run's folder. Dash would kill a fit when its tab starts another."""


class SpawningManager(_Admitting, DiskcacheManager):
    """Dash forks by default, and a forked child hangs on locks that other threads held."""

    is_brokered = False

    def __init__(self, folder: Path) -> None:
        folder.mkdir(mode=0o700, exist_ok=True)
        # diskcache unpickles what it reads unless it is given a disk that stores JSON.
        cache = diskcache.Cache(folder, disk=diskcache.JSONDisk)
        super().__init__(cache, expire=RESULT_SECONDS)  # type: ignore[no-untyped-call]
        self.standby = Standby()

    def start(self, run: Run, job_fn: Any, arguments: tuple[Any, ...]) -> None:
        run.entrust_to(self.standby.run(partial(job_fn, *arguments, expire=RESULT_SECONDS)))


class BrokeredManager(_Admitting, CeleryManager):
    is_brokered = True

    def __init__(self, broker: str) -> None:
        super().__init__(_celery(broker))  # type: ignore[no-untyped-call]

    def start(self, run: Run, job_fn: Any, arguments: tuple[Any, ...]) -> None:
        job_fn.apply_async(arguments, retry=False)

    def get_result(self, key: str, job: object) -> Any:
        return self.UNDEFINED

    def get_updated_props(self, key: str) -> dict[str, Any]:
        return {}


def worker_app(broker: str) -> Any:
    """A Celery app that knows the background callback, and has no database and no pages."""
    manager = BrokeredManager(broker)
    background.register(Dash(__name__, shared_storage=None), manager)
    return manager.handle


def workers_alive() -> bool:
    return _answered(current_app.extensions["jobs"].handle, int(time.monotonic() / PING_SECONDS))


@lru_cache(maxsize=1)
def _answered(celery: Any, period: int) -> bool:
    try:
        with celery.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            return bool(celery.control.ping(timeout=0.8, limit=1, connection=connection))
    except Exception:  # Each transport has errors of its own, and all mean the same here.
        return False


def _celery(broker: str) -> Any:
    if not broker.startswith(("redis://", "rediss://")):
        raise InputError(
            "--broker", "only Redis is supported", "Give a URL like redis://host:6379/0"
        )
    try:
        from celery import Celery
    except ImportError:
        remedy = 'Install this project with its extra: pip install ".[celery]"'
        raise InputError("--broker", "Celery is not installed", remedy) from None
    celery = Celery("ipca", broker=broker, backend=broker)
    celery.conf.update(
        task_serializer="json",
        result_serializer="json",
        accept_content=["json"],
        task_ignore_result=True,
        result_expires=RESULT_SECONDS,
        # A busy worker must not hold a second job that an idle one could take.
        worker_prefetch_multiplier=1,
        task_acks_late=True,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
    )
    return celery
