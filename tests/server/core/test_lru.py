from vtsync_server._core.lru import Lru


def test_the_least_recently_used_value_goes_first():
    lru = Lru(2)
    lru.put("a", 1)
    lru.put("b", 2)
    assert lru.get("a") == 1
    lru.put("c", 3)
    assert [lru.get(key) for key in "abc"] == [1, None, 3]


def test_the_weight_follows_every_change():
    lru = Lru(10, len)
    for key, value, weight in (
        ("a", "four", 4),
        ("b", "five!", 9),
        ("a", "1", 6),
        ("c", "ten" * 3, 10),
    ):
        lru.put(key, value)
        assert lru.weight == weight
    lru.discard("c")
    lru.discard("absent")
    assert (lru.get("a"), lru.get("b"), lru.weight) == ("1", None, 1)


def test_a_value_that_could_never_fit_evicts_only_its_predecessor():
    lru = Lru(4, len)
    lru.put("a", "1")
    lru.put("b", "2")
    lru.put("b", "too long")
    assert (lru.get("a"), lru.get("b")) == ("1", None)
