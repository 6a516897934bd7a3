from contextlib import ExitStack

import pytest

from tests.support.browser import User, chromium
from tests.support.processes import Server


@pytest.fixture(scope="session")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as started:
        yield started


@pytest.fixture
def running():
    """Ends the processes entered into it, after the browser has let go of them."""
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def visit(browser, running):
    """Opens a new browser profile on a server. A console error or a traceback fails the test."""
    visits = []

    def start(site, tolerated=()):
        visits.append((User(browser, site.url), site, site.log.stat().st_size, tolerated))
        return visits[-1][0]

    yield start
    for person, site, logged, _ in visits:
        # pytest shows this only for a failed test.
        print(*person.last_words(), site.log.read_bytes()[logged:].decode()[-2000:], sep="\n")
        person.context.close()
    for person, site, logged, tolerated in visits:
        assert [fault for fault in person.faults if not any(t in fault for t in tolerated)] == []
        assert "Traceback" not in site.log.read_bytes()[logged:].decode()


@pytest.fixture
def user(visit, server):
    return visit(server)
