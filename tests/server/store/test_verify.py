from tests.server.support import at, noise, problem, put, put_tree, sha
from vtsync_server._store.store import Store
from vtsync_server._store.verify import Verifier


def faults(server, **options):
    return "\n".join(Verifier(Store(server.store), **options).faults())


def flip_last_bit(path):
    content = path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))


def test_a_sound_store_has_no_faults(start_server, connect, any_store):
    http = connect(start_server(any_store))
    put(http, "large", noise(1 << 20))
    put_tree(http, "tree", {"a": b"", "b": b"two"})
    verifier = Verifier(Store(any_store))
    assert list(verifier.faults()) == []
    assert (verifier.names, verifier.versions) == (2, 4)


def test_damaged_content_is_named_and_a_push_restores_it(server, http):
    put(http, "file", b"shared")
    put_tree(http, "tree", {"a": b"shared", "b": b"lost", "c": b"sound"})
    flip_last_bit(server.store / "versions" / sha(b"shared").hex())
    (server.store / "versions" / sha(b"lost").hex()).unlink()

    assert "verify" in problem(http.get(at("file")), 500)
    found = faults(server)
    assert all(text in found for text in (sha(b"shared").hex(), "'file'", "'a'", "'b'"))
    assert "'c'" not in found
    assert http.post("/v1/versions/missing", content=sha(b"shared")).content == b""

    faults(server, repair=True)
    assert http.post("/v1/versions/missing", content=sha(b"shared")).content == sha(b"shared")
    put_tree(http, "tree", {"a": b"shared", "b": b"lost"})
    assert faults(server) == ""
    assert http.get(at("file")).content == b"shared"


def test_a_repair_spares_content_that_a_push_has_just_mended(server, http, monkeypatch):
    store = Store(server.store)
    sweeping = store.leases.sweeping

    def push_then_announce(*arguments):
        put(http, "x", b"content")
        return sweeping(*arguments)

    put(http, "x", b"content")
    flip_last_bit(server.store / "versions" / sha(b"content").hex())
    monkeypatch.setattr(store.leases, "sweeping", push_then_announce)
    found = "\n".join(Verifier(store, repair=True).faults())
    assert sha(b"content").hex() in found and "Deleted" not in found
    assert http.get(at("x")).content == b"content"


def test_an_index_is_built_anew(server, http):
    put(http, "large", noise(1 << 20))
    (index,) = server.store.glob("indexes/*")
    for harm in (flip_last_bit, lambda path: path.unlink()):
        harm(index)
        assert "index" in faults(server, repair=True)
        assert faults(server) == ""


def test_content_that_was_cut_short_is_not_served(server, http):
    for content in (b"small", noise(1 << 20)):
        put(http, "x", content)
        (server.store / "versions" / sha(content).hex()).write_bytes(b"")
        assert "verify" in problem(http.get(at("x")), 500)


def test_a_damaged_pointer_is_found(server, http):
    put(http, "x", b"x")
    (pointer,) = server.store.glob("names/*")
    flip_last_bit(pointer)
    assert pointer.name in faults(server)
