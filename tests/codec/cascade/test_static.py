"""Repairs from a content's two files, held in memory."""

import hashlib
from random import Random

import pytest

from tests.codec.support import prose, scattered, stale_copy
from tests.harness.repairs import every_attempt
from vtsync_codec.base.errors import FormatError
from vtsync_codec.base.source import MemorySource
from vtsync_codec.cascade.static import packing
from vtsync_codec.cascade.static.build import Effort, build
from vtsync_codec.cascade.static.header import (
    HEADER_SIZE,
    DataHeader,
    download_start,
    read_data_file,
)
from vtsync_codec.cascade.static.host import Fetched, Host
from vtsync_codec.cascade.static.layout import IndexLayout
from vtsync_codec.protocol.repair.from_site import SiteRepair


def in_memory(chunks):
    return MemorySource(b"".join(chunks))


class Site(Host):
    range_cost = 120

    def __init__(self, content, frame_size=2048):
        self.content, self.key = content, hashlib.sha256(content).digest()
        files = build(MemorySource(content), self.key, Effort(3, frame_size), in_memory, int)
        self.data, self.index = map(bytes, files)
        self.header = DataHeader.unpack(self.data, len(content))
        self.size = len(self.index) + len(self.data)

    def read(self, start, stop):
        assert 0 <= start <= stop <= self.size
        if start < len(self.index):
            return self.index[start:stop]
        return self.data[start - len(self.index) : stop - len(self.index)]

    def read_many(self, spans):
        self.round_trips += 1
        self.cost += sum(stop - start + self.range_cost for start, stop in spans)
        return super().read_many(spans)

    def attempts(self, old):
        self.round_trips = self.cost = 0
        fetched = Fetched(self, self.data[HEADER_SIZE : download_start(len(self.content))])
        header, stale = self.header, MemorySource(old)
        repair = SiteRepair(header, self.key, fetched, stale, header.download_size, lambda _: None)
        return every_attempt(repair)

    def repair(self, old):
        """The first attempt must be right. This returns the origins of its bytes."""
        attempt = next(self.attempts(old))
        assert b"".join(attempt.chunks(0)) == self.content
        assert [r.start for r in attempt.regions] == [0, *(r.stop for r in attempt.regions[:-1])]
        return {region.origin for region in attempt.regions}


@pytest.fixture(scope="module")
def text():
    return Site(prose(Random(1), 400_000))


@pytest.fixture(scope="module")
def noise():
    return Site(Random(2).randbytes(3_000_001))


def test_a_few_changes_need_only_the_head(text):
    old = text.content[:1000] + text.content[1500:300_000] + b"more" + text.content[300_000:]
    assert text.repair(text.content[:1001] + text.content[1003:]) == {"reused", "repaired"}
    assert text.round_trips == 0
    text.repair(old)
    assert text.round_trips == 1


def test_scattered_changes_cost_no_range_each(text):
    assert text.repair(scattered(Random(3), text.content, 200)) == {"reused", "repaired"}
    assert text.cost < 200 * 80 and text.round_trips <= 6


def test_new_text_comes_compressed(text):
    assert text.repair(text.content[:200_000] + text.content[260_000:]) == {"reused", "fetched"}
    assert text.cost < 60_000 * 0.55


def test_a_long_gap_is_read_while_the_short_ones_are_solved(text):
    old = scattered(Random(4), text.content[60_000:], 100)
    assert text.repair(old) == {"reused", "fetched", "repaired"}


@pytest.mark.extended
def test_thousands_of_changes_take_the_striped_codes():
    site = Site(Random(5).randbytes(6_000_000))
    assert "repaired" in site.repair(scattered(Random(6), site.content, 3000))
    assert site.cost < 3000 * 90


@pytest.mark.parametrize("seed", range(12))
def test_any_mix_of_changes_is_repaired_in_few_round_trips(text, noise, seed):
    rng, site = Random(seed), (text, noise)[seed % 2]
    places, new_bytes = rng.choice([1, 5, 40]), rng.choice([0, 100, 5000, 100_000])
    site.repair(stale_copy(rng, site.content, places, new_bytes))
    assert site.round_trips <= 7  # The opening, the head and the probe make it ten.
    assert site.cost < 1.1 * new_bytes + 500 * places + 3000


@pytest.mark.parametrize("size", [2048, 2049, 4095, 32_768, 65_537])
@pytest.mark.parametrize("place", [0, -1])
def test_a_change_at_either_end(size, place):
    site = Site(Random(size).randbytes(size))
    old = bytearray(site.content)
    del old[place]
    assert site.repair(old) == {"reused", "repaired"}


def test_an_unrelated_copy_is_soon_given_up(noise):
    assert not list(noise.attempts(Random(9).randbytes(200_000)))
    assert noise.cost < len(noise.content) * 0.02


def test_asking_costs_little_beside_a_small_download():
    site = Site(Random(1).randbytes(3000) + b"row\n" * 500_000)
    assert not list(site.attempts(b"line\n" * 500_000))
    assert site.cost < site.header.download_size / 4


def test_a_repair_resumes_anywhere():
    border = packing.SEGMENT_SIZE
    site = Site(Random(8).randbytes(border // 2 + 4500).hex().encode(), frame_size=16_384)
    old = site.content[:100_000] + site.content[130_000 : border - 20_000] + site.content[-2000:]
    attempt = next(site.attempts(old))
    for start in (0, 110_000, 140_000, border - 1, border, border + 3000, len(site.content)):
        assert b"".join(attempt.chunks(start)) == site.content[start:]


def test_damaged_parity_gives_wrong_bytes_or_an_error_and_no_crash(text):
    rng, sound = Random(10), text.index
    old, spoilt = stale_copy(rng, text.content, 10, 30_000), 0
    try:
        for start in range(0, len(sound), len(sound) // 6):
            text.index = sound[:start] + rng.randbytes(len(sound) - start)
            for attempt in text.attempts(old):
                try:
                    content = b"".join(attempt.chunks(0))
                    assert len(content) == len(text.content)
                    spoilt += content != text.content
                except FormatError as error:
                    assert "damaged" in str(error) or "stated length" in str(error)
                    spoilt += 1
    finally:
        text.index = sound
    assert spoilt


@pytest.mark.parametrize("noise_share", [0, 0.5, 0.9, 1])
@pytest.mark.parametrize("size", [0, 1, 2047, 260_000, 1_100_000])
def test_the_files_stay_within_their_bound(size, noise_share):
    rng, noisy = Random(size), int(100 * noise_share)
    content = b"".join(rng.randbytes(noisy).ljust(100) for _ in range(size // 100 + 1))[:size]
    site = Site(content)
    assert (len(site.data), len(site.index)) == (site.header.data_size, site.header.index_size)
    assert site.size <= 1.3 * size + 62_000
    assert b"".join(read_data_file([site.data], size)) == content


def test_the_parity_leaves_room_for_plain_content_of_any_size():
    for size in (int(1.1**power) for power in range(340)):
        layout = IndexLayout(size)
        assert layout.packed_size + layout.head_size <= 0.3 * size + 60_000


@pytest.mark.parametrize("damage", [lambda data: data[:-1], lambda data: b"VTD\2" + data[4:]])
def test_a_damaged_data_file_is_refused(text, noise, damage):
    for site in text, noise:
        with pytest.raises(FormatError):
            list(read_data_file([damage(site.data)], len(site.content)))
