"""A push finds what it shares with a base that only the server has."""

import random
from itertools import pairwise

from tests.codec.protocol.samples import TEXT
from tests.codec.support import stale_copy, version_of
from vtsync_codec.base.source import MemorySource
from vtsync_codec.protocol.delta.upload import find_matches
from vtsync_codec.protocol.wire.opening import Opening


def test_a_pusher_learns_what_the_server_holds():
    own, version = stale_copy(random.Random(0), TEXT, 20, 500), version_of(TEXT)
    opening = Opening(version.digest, len(TEXT))
    matches = find_matches(opening, MemorySource(own), lambda ask, _: version.answer(ask), print)
    assert all(own[start:stop] == TEXT[at : at + stop - start] for start, stop, at in matches)
    assert all(before[1] <= after[0] for before, after in pairwise(matches))
    assert sum(stop - start for start, stop, _ in matches) > 0.99 * len(TEXT)
