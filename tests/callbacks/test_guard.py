import mimetypes

import pytest

from app import create_app
from ipca_core.deployment import Deployment


@pytest.fixture
def client_of(tmp_path, monkeypatch):
    monkeypatch.setenv("IPCA_DATA_DIR", "")  # The app sets it, and this puts it back.
    return lambda **options: create_app(Deployment(tmp_path, **options)).server.test_client()


@pytest.mark.parametrize(
    ("options", "typed"),
    [
        ({}, "LOCALHOST:8050"),
        ({"host": "::1"}, "[::1]:8050"),
        ({"host": "LAB-PC07"}, "lab-pc07:8050"),
        ({"host": "lab-pc07"}, "LAB-PC07"),
        ({"public_url": "https://IPCA.Example.org"}, "ipca.example.org"),
        ({"public_url": "https://zürich.example"}, "xn--zrich-kva.example"),
    ],
)
def test_a_host_is_known_however_it_is_written(client_of, options, typed):
    client = client_of(**options)
    headers = {"Host": typed, "Origin": f"http://{typed.lower()}"}
    assert client.get("/assets/base.css", headers=headers).status_code == 200
    for foreign in ("other.example", "localhost.other.example", "[::2]", "a@localhost", "[x"):
        assert client.get("/assets/base.css", headers={"Host": foreign}).status_code == 400


def test_scripts_and_styles_keep_their_types_whatever_the_registry_says(client_of, monkeypatch):
    mimetypes.init()
    for suffix in (".js", ".css", ".svg"):
        monkeypatch.setitem(mimetypes.types_map, suffix, "text/plain")
    assert mimetypes.guess_type("page.js")[0] == "text/plain"
    client = client_of()
    for path, kind in {
        "/assets/page.js": "text/javascript",
        "/_dash-component-suites/dash/dcc/dash_core_components.js": "text/javascript",
        "/assets/base.css": "text/css",
        "/assets/logo.svg": "image/svg+xml",
    }.items():
        client.get("/")
        assert client.get(path).mimetype == kind
