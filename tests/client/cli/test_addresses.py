"""A name may be typed as an address."""

from pathlib import Path

from tests.client.support import (
    SMALL_TREE,
)
from tests.harness.faults.samples import read_files


def test_names_as_addresses_and_as_completed_folders(small_tree, vtsync, server, monkeypatch):
    assert vtsync("pull", "./site/", "first").code == 0
    assert vtsync("ls", "-q", "./site/c").text == "site/css/main\n"
    assert vtsync("log", f"{server.url}/v1/objects/site").code == 0
    monkeypatch.setenv("VTSYNC_SERVER", "none://")
    assert vtsync("push", "first", f"{server.url}/deep/copy").code == 0
    assert vtsync("pull", f"{server.url}/deep/copy/").code == 0
    assert read_files(Path("copy")) == SMALL_TREE
    assert vtsync("pull", f"{server.url}/site/a%20b", "-").output == b"12345"
    assert vtsync("rm", f"{server.url}/v1/objects/site").code == 0
    assert vtsync("ls", "-q", server.url).text == "deep/copy\n"


def test_the_address_of_a_server_under_a_path(small_tree, vtsync, server, serve_app, monkeypatch):
    from starlette.applications import Starlette
    from starlette.routing import Mount

    from vtsync_server import Settings, create_app

    app = create_app(Settings(store=server.store))
    outer = Starlette(
        routes=[Mount("/sync", app)], lifespan=lambda _: app.router.lifespan_context(app)
    )
    assert vtsync("pull", f"{serve_app(outer)}/sync/site/css/main", "-").output == b"678"
