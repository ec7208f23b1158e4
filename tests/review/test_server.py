"""The guards, tried on a server that the tests start."""

import shlex
import sys
import tomllib
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import psutil
import pytest

from aemcore.apps import commands as command
from aemcore.core.errors import InputError
from aemcore.core.project import project_folder

UPGRADE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
    "Sec-WebSocket-Version": "13",
}


def status(address, path, headers):
    with closing(HTTPConnection(urlsplit(address).netloc, timeout=30)) as connection:
        connection.request("GET", path, headers=headers | (UPGRADE if path == "/ws" else {}))
        return connection.getresponse().status


@pytest.mark.parametrize("path", ["/", "/ws", "/static/js/bokeh.min.js"])
def test_only_its_own_origin_is_served(address, path):
    port = urlsplit(address).port
    assert status(address, path, {"Origin": address.rstrip("/")}) == (101 if path == "/ws" else 200)
    for foreign in (
        {"Origin": "http://other.invalid"},
        {"Origin": "null"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Host": f"other.invalid:{port}"},
        {"Host": f"other.invalid:{port}", "Origin": f"http://other.invalid:{port}"},
        {"Sec-Fetch-Site": "cross-site"},
    ):
        assert status(address, path, foreign) == 403, foreign


def test_it_listens_on_loopback_only(address):
    servers = [child for child in psutil.Process().children() if "review" in child.cmdline()]
    sockets = [each for server in servers for each in server.net_connections()]
    listening = [tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN]
    assert listening == [("127.0.0.1", urlsplit(address).port)]


def test_a_port_in_use_is_explained(address, delivery):
    port = urlsplit(address).port
    said = delivery.aemcore("review", "survey.yaml", "--no-browser", "--port", port, fails=True)
    assert f"Cannot listen on port {port}" in said


def test_without_the_extra_it_names_the_install_command(monkeypatch, tmp_path):
    monkeypatch.setattr(command, "find_spec", lambda name: None)
    project = tomllib.loads((project_folder() / "pyproject.toml").read_text())["project"]
    with pytest.raises(InputError) as caught:
        command.review(tmp_path / "survey.yaml")
    advice = shlex.split(str(caught.value).split("`")[-2])
    extra = project["optional-dependencies"]["review"]
    assert advice == [sys.executable, "-m", "pip", "install", *extra]
