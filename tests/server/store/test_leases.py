import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.server.support import (
    at,
    batch,
    by_digest,
    listing,
    problem,
    put,
    sha,
    stored,
)
from vtsync_server._core.errors import StoreError
from vtsync_server._store import leases
from vtsync_server._store.collect import collect
from vtsync_server._store.store import Store
from vtsync_server._store.verify import Verifier


def test_gc_spares_a_version_that_is_pinned_after_its_first_look(server, http, monkeypatch):
    http.put(by_digest(b"old"), content=b"old")
    store = Store(server.store)
    pin, sweeping = store.leases.pinned([sha(b"old")]), store.leases.sweeping

    def pin_then_announce(*arguments):
        pin.__enter__()
        return sweeping(*arguments)

    monkeypatch.setattr(store.leases, "sweeping", pin_then_announce)
    assert collect(store, 0).versions == 0
    assert stored(http, b"old")


def test_a_push_waits_for_a_sweep_of_its_content(server, http, server_tuning, skip_time):
    http.put(by_digest(b"old"), content=b"old")
    store, reuse = Store(server.store), {"version": sha(b"old").hex()}
    server_tuning.sweep_wait_seconds = 0.1
    with store.leases.sweeping([sha(b"old")]):
        put(http, "other content goes ahead", b"new")
        problem(http.put(at("x"), params=reuse), 503)
        problem(http.put(at("x"), content=b"old"), 503)
        skip_time(leases.SWEEP_SECONDS + 1)  # Its collector was killed.
        assert http.put(at("x"), params=reuse).is_success


def test_a_collector_that_was_held_up_stops(tmp_path, server_tuning, skip_time):
    with Store(tmp_path, server_tuning).leases.sweeping([sha(b"")]) as renew:
        for _ in range(3):
            skip_time(leases.SWEEP_SECONDS / 3)
            renew()
        skip_time(leases.SWEEP_SECONDS)
        with pytest.raises(StoreError, match="held up"):
            renew()


@pytest.mark.extended
def test_gc_with_no_grace_beside_pushes_that_reuse_content(server, http):
    store, stop = Store(server.store), threading.Event()

    def collect_on():
        freed = 0
        while not stop.wait(0.001):
            freed += collect(store, 0).versions
        return freed

    def push_on(name):
        for turn in range(12):
            files = {"a": b"%s %d" % (name.encode(), turn % 2)}
            while (reply := http.put(at(name) + "?tree=1", content=listing(files))).is_error:
                problem(reply, 409)
                http.post("/v1/versions", content=batch(*files.values()))
            assert stored(http, files["a"], listing(files)) == [files["a"], listing(files)]

    with ThreadPoolExecutor(3) as pool:
        collector = pool.submit(collect_on)
        try:
            list(pool.map(push_on, "xy"))
        finally:
            stop.set()
    assert collector.result() > 0
    assert list(Verifier(store).faults()) == []
