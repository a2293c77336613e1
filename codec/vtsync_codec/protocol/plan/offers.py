"""What a server offers in its opening, for a copy of which it knows only the size."""

from vtsync_codec.base.spans import blocks_in
from vtsync_codec.cascade.field import fingerprint_bits
from vtsync_codec.cascade.oneway.layout import ParityLayout
from vtsync_codec.protocol.plan.costs import Costs, block_size_for
from vtsync_codec.protocol.wire.asks import INDEXED_BLOCK, INDEXED_SIZE, LIMITS, AskKind, BlockAsk
from vtsync_codec.protocol.wire.opening import MAX_INLINE_SIZE, Offer

# The checks of an in-place survey locate this many changed blocks.
IN_PLACE_BLOCKS = 8
# Parity for this many places is as long as two requests, and saves three if it suffices.
_PARITY_PLACES = 4
_LEAF_SIZE = 16
# A version that has grown by this much has so much to fetch that a survey adds little to it.
_LARGE_GROWTH = 2048
_MIN_SURVEY_BLOCK = 256
# This keeps an opening far below the length that a client accepts.
_MAX_SURVEY_BLOCKS = 1 << 15


def choose_offer(
    size: int, alphabet: str | None, copy_size: int | None, protocol_version: int
) -> Offer:
    if not copy_size:
        return Offer.CONTENT
    if protocol_version > 1 and not alphabet and copy_size == size > MAX_INLINE_SIZE:
        return Offer.IN_PLACE_SURVEY
    growth = size - copy_size
    # The length of typed text says little of how many letters it holds.
    if alphabet or abs(growth) <= multilayer_edits(size):
        return Offer.MULTILAYER
    if protocol_version == 1:
        return Offer.PARITY
    # A small object's parity often ends the pull, and a survey would be a large share of that.
    if size >= INDEXED_SIZE or (size > MAX_INLINE_SIZE and growth >= _LARGE_GROWTH):
        return Offer.SURVEY
    return Offer.LEVEL_PARITY if growth > _PARITY_PLACES * _LEAF_SIZE else Offer.PARITY


def multilayer_edits(size: int) -> int:
    """The edit budget of the opening's multilayer message."""
    return min(size // 12, 8)


def parity_layout(digest: bytes, size: int) -> ParityLayout:
    """The opening's parity has no budget for new bytes."""
    return ParityLayout(digest, size, _PARITY_PLACES, 0, fingerprint_bits(size), _LEAF_SIZE)


def survey_asks(size: int, download_size: int, *, in_place: bool) -> list[BlockAsk]:
    """Each ask covers the whole version, and can be answered from its index if it has one."""
    costs, whole = Costs(size, download_size), [(0, size)]
    least = INDEXED_BLOCK if size >= INDEXED_SIZE else _MIN_SURVEY_BLOCK
    coarse = max(costs.first_block_size(), block_size_for(size, _MAX_SURVEY_BLOCKS), least)
    level = BlockAsk(AskKind.FINGERPRINTS, coarse, costs.bits(blocks_in(size, coarse) // 8), whole)
    fine = max(block_size_for(size, LIMITS[2].blocks), least)
    checks = BlockAsk(AskKind.CHECKS, fine, fingerprint_bits(size), whole, 2 * IN_PLACE_BLOCKS + 1)
    return [level, checks] if in_place else [level]
