import pytest

from tests.support.browser import User, chromium
from tests.support.processes import Server


@pytest.fixture(scope="session")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture
def visit(browser):
    """Opens a new browser profile on a server. A console error or a traceback fails the test."""
    visits = []

    def start(running, tolerated=()):
        visits.append((User(browser, running.url), running, running.log.stat().st_size, tolerated))
        return visits[-1][0]

    yield start
    for person, *_ in visits:
        person.context.close()
    for person, running, logged, tolerated in visits:
        assert [fault for fault in person.faults if not any(t in fault for t in tolerated)] == []
        assert "Traceback" not in running.log.read_bytes()[logged:].decode()


@pytest.fixture
def user(visit, server):
    return visit(server)
