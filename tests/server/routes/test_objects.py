import pytest

from tests.server.support import (
    at,
    by_digest,
    content_digest,
    problem,
    put,
    raw,
    sha,
)

NAMES = [
    "a",
    "a/b",
    "A",
    "two words.txt",
    "café/naïve ☃ 𝄞",
    "100% #1?&x=y+z",
    "%2e%2e/%2F",
    'back\\slash:*"<>|',
    "...",
    "é" * 512,
    "long/" * 30 + "b",
    "long/" * 30 + "a",
    "long/" * 30 + "c",
]


def test_an_object_lives_from_put_to_delete(start_server, connect, any_store):
    http = connect(start_server(any_store))
    created = http.put(at("notes"), content=b"one")
    assert created.status_code == 201
    assert created.json() == {
        "name": "notes",
        "size": 3,
        "sha256": sha(b"one").hex(),
        "kind": "file",
        "alphabet": None,
    }
    assert http.put(at("notes"), content=b"").status_code == 200
    assert http.get(at("notes")).content == b""

    assert http.delete(at("notes")).status_code == 204
    assert "no object named 'notes'" in problem(http.get(at("notes")), 404)
    problem(http.delete(at("notes")), 404)
    assert http.get("/v1/objects").json() == {"objects": [], "next": None}
    assert http.put(at("notes"), content=b"two", headers={"if-none-match": "*"}).status_code == 201
    assert connect(start_server(any_store)).get(at("notes")).content == b"two"


def test_any_ordinary_text_is_a_name_and_lists_in_order(start_server, connect, any_store):
    http = connect(start_server(any_store))
    for name in NAMES:
        assert put(http, name, name.encode())["name"] == name
    assert [http.get(at(name)).text for name in NAMES] == NAMES

    def listed(**params):
        page = http.get("/v1/objects", params=params).json()
        names = [each["name"] for each in page["objects"]]
        assert len(names) <= params["limit"]
        return names + (listed(**params | {"after": page["next"]}) if page["next"] else [])

    assert listed(limit=2) == sorted(NAMES)
    for prefix in ("a", "a/", "caf", "long/" * 30 + "b", "long/" * 20, "nothing"):
        assert listed(limit=2, prefix=prefix) == sorted(n for n in NAMES if n.startswith(prefix))


@pytest.mark.parametrize(
    "path",
    ["", "../x", "%2e%2e/x", "a//b", "/etc", "a/", "a%0A", "a%0D%0Ab", "%00", "%FF", "x" * 1025],
)
def test_other_names_are_refused(server, http, path):
    request = f"PUT /v1/objects/{path} HTTP/1.1\r\nHost: x\r\nContent-Length: 1\r\n\r\nx"
    with raw(server, request.encode()) as connection:
        assert connection.recv(12) == b"HTTP/1.1 422"
    assert http.get("/v1/objects").json()["objects"] == []


def test_content_is_never_served_as_a_page(http):
    http.put(at("x.html"), content=b"<html><script>", headers={"content-type": "text/html"})
    for reply in (http.get(at("x.html")), http.head(at("x.html"))):
        assert reply.headers["content-type"] == "application/octet-stream"
        assert reply.headers["x-content-type-options"] == "nosniff"
        assert reply.headers["content-length"] == "14"


def test_an_upload_is_checked_against_its_digest(server, http):
    assert http.put(at("x"), content=b"right", headers=content_digest(b"right")).is_success
    wrong = http.put(at("x"), content=b"wrong", headers=content_digest(b"other"))
    assert "not stored" in problem(wrong, 400)
    problem(http.put(at("x"), content=b"wrong", headers={"content-digest": "md5=:AAAA:"}), 400)
    problem(http.put(by_digest(b"other"), content=b"wrong"), 400)
    assert http.get(at("x")).content == b"right"
    assert [path.name for path in server.store.glob("versions/*")] == [sha(b"right").hex()]
    assert not list(server.store.glob("spools/*"))


def test_a_sequence_is_tidied(http):
    for typed in (b"ACGTAC", b"ac gt\r\nAC\n", "acg\ntac".encode("utf-16")):
        reply = http.put(at("x") + "?alphabet=ACGT", content=typed, headers=content_digest(typed))
        assert reply.json().items() >= {"kind": "sequence", "alphabet": "ACGT", "size": 6}.items()
        assert http.get(at("x")).content == b"ACGTAC"
    foreign = http.put(at("x") + "?alphabet=ACGT", content=b"ACGT\nACxT")
    assert "Line 2, column 3" in problem(foreign, 422)
    problem(http.put(at("x") + "?alphabet=A", content=b"A"), 422)


def test_a_name_can_point_at_stored_content(http):
    def point(content, **params):
        return http.put(at("y"), params={"version": sha(content).hex(), **params})

    problem(point(b"0101"), 404)
    put(http, "x", b"0101")
    assert point(b"0101", alphabet="01").json()["kind"] == "sequence"
    assert http.get(at("y")).content == b"0101"
    put(http, "x", b"01\n")
    assert "tidy" in problem(point(b"01\n", alphabet="01"), 422)
    problem(http.put(at("y"), params={"version": sha(b"0101").hex()}, content=b"body"), 413)
