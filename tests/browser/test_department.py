"""Logins, sharing, and fits on Celery's workers."""

import base64
import json
import subprocess

import redis
from playwright.sync_api import expect

from tests.support.needs import program
from tests.support.processes import IPCA, ROOT, Process, Server, free_port, wait_for

PASSWORD = "correct horse battery"


def add_account(server, name):
    command = [*IPCA, "user", "add", name, "--data-dir", server.data]
    subprocess.run(command, input=f"{PASSWORD}\n", text=True, check=True, cwd=ROOT)


def exported_matrix(user):
    user.await_results()
    user.press("Export")
    return user.download("Projection matrix (CSV)").read_bytes()


def test_a_study_is_private_until_it_is_shared(running, visit, small_cohort, tmp_path):
    server = running.enter_context(Server(tmp_path, "--require-login"))
    ada, ben = visit(server, ["status of 401"]), visit(server)
    ada.page.goto("/")
    ada.sees("ipca user add NAME")
    ada.photograph("login")
    add_account(server, "ada")
    add_account(server, "ben")
    ada.log_in("ada", "wrong password")
    ada.sees("The name or the password is wrong")
    ada.log_in("ada", PASSWORD)
    ada.upload_cohort(small_cohort)
    ben.log_in("ben", PASSWORD)
    ben.sees("None yet")
    ben.page.goto(ada.page.url)
    ben.sees("it has not been shared with you")

    ada.follow("Activity")
    ada.choose("shared-with", "ben")
    expect(ada.page.locator(".trail tbody tr").first).to_contain_text("shared with")
    ben.page.reload()
    ben.fit()
    ada.page.reload()
    expect(ada.page.locator(".trail tbody tr").first).to_contain_text("benstarted a fit")
    ada.press("Log out ada")
    expect(ada.page.get_by_label("Password")).to_be_visible()


def test_two_celery_workers_give_the_embedded_result(running, visit, user, small_cohort, tmp_path):
    port = free_port()
    broker, store = f"redis://127.0.0.1:{port}/0", redis.Redis("127.0.0.1", port)
    command = [program("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", ""]
    user.upload_cohort(small_cohort)
    user.fit()
    embedded = exported_matrix(user)

    log = running.enter_context(Process(command, tmp_path / "redis.log", cwd=tmp_path)).log
    wait_for(lambda: "Ready to accept" in log.read_text(), "Redis")
    server = running.enter_context(Server(tmp_path, "--broker", broker, "--require-login"))
    add_account(server, "ada")
    tabs = [visit(server), visit(server)]
    for tab in tabs:
        tab.log_in("ada", PASSWORD)
        tab.upload_cohort(small_cohort)
        tab.press("Fit")
        tab.sees("No worker is running")

    messages = store.lrange("celery", 0, -1)
    assert len(messages) == 2
    for message in map(json.loads, messages):
        assert message["content-type"] == "application/json"
        (_, _, (ticket,), context), _, _ = json.loads(base64.b64decode(message["body"]))
        assert (sorted(ticket), context) == (["brokered", "run", "study"], {})
        assert all(tab.context.cookies()[0]["value"] not in str(message) for tab in tabs)

    # The first worker is held in its job, so that the other job must go to the second.
    # Its page gives it up, and finds it again by itself when it returns.
    work = [*IPCA, "worker", "--broker", broker, "--data-dir", server.data]
    first = running.enter_context(Process(work, tmp_path / "first.log"))
    wait_for(lambda: list(server.data.glob("studies/*/runs/*/cells/*.npy")), "the first job")
    first.started[0].suspend()
    second = running.enter_context(Process(work, tmp_path / "second.log"))
    assert exported_matrix(tabs[1]) == embedded
    tabs[0].sees("The worker stopped")
    first.started[0].resume()
    wait_for(lambda: "succeeded" in first.log.read_text(), "the first worker")
    wait_for(lambda: "succeeded" in second.log.read_text(), "the second worker")
    assert exported_matrix(tabs[0]) == embedded
    assert server.fit_processes() == []
