"""`vtsync ls` shows trees and their files."""

import json

from vtsync import Client


def test_ls_shows_a_trees_size_and_files(small_tree, vtsync, monkeypatch):
    assert vtsync("ls").text.split()[:2] == ["tree", "8"]
    assert vtsync("ls", "-q", "site/").text == "site/a b\nsite/css/main\n"
    assert vtsync("ls", "site/c").text.split()[1::2] == ["3", "site/css/main"]
    assert vtsync("ls", "-q", "--files").text == "site\nsite/a b\nsite/css/main\n"
    monkeypatch.setattr(Client, "objects", lambda self, _: [self.info("site")])  # It has no totals.
    assert json.loads(vtsync("ls", "--json").output)[0]["files_size"] == 8
