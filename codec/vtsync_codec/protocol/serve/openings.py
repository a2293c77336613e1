"""Builds the opening that carries a chosen offer."""

from vtsync_codec.base.bits import packed_size
from vtsync_codec.base.compression import compress
from vtsync_codec.base.wire import Reader
from vtsync_codec.cascade.oneway.layout import ParityLayout
from vtsync_codec.protocol.plan.offers import survey_asks
from vtsync_codec.protocol.serve.answers import ServedVersion
from vtsync_codec.protocol.wire.asks import INDEXED_SIZE
from vtsync_codec.protocol.wire.opening import MAX_INLINE_SIZE, Offer, Opening
from vtsync_codec.protocol.wire.survey import pack_survey

# Parity seldom ends a pull, so the content wins even when it is longer by a request or two.
_PARITY_HANDICAP = 400
_WITH_PARITY = Offer.PARITY, Offer.LEVEL_PARITY, Offer.SURVEY
_WITH_MULTILAYER = Offer.MULTILAYER, Offer.IN_PLACE_SURVEY
_SURVEYS = Offer.SURVEY, Offer.IN_PLACE_SURVEY


def build_opening(
    version: ServedVersion,
    offer: Offer,
    *,
    alphabet: str | None,
    is_tree: bool,
    protocol_version: int,
) -> bytes:
    """A small version's content takes the place of an offer that would be about as long."""
    size, download_size, payload = version.content.size, 0, b""
    if offer in (*_WITH_PARITY, *_WITH_MULTILAYER):
        download_size = version.download_size
        payload = version.parity() if offer in _WITH_PARITY else version.multilayer(alphabet)
    if offer == Offer.LEVEL_PARITY or (offer == Offer.SURVEY and size < INDEXED_SIZE):
        payload = payload and _without_leaves(payload, version)
    if offer in _SURVEYS and size > MAX_INLINE_SIZE:
        asks = survey_asks(size, download_size, in_place=offer == Offer.IN_PLACE_SURVEY)
        payload = pack_survey(payload, [(ask, version.answer_one(ask)) for ask in asks])
    elif offer != Offer.HEADER and size <= MAX_INLINE_SIZE:
        content = compress(version.content.read(0, size))
        handicap = _PARITY_HANDICAP if offer in _WITH_PARITY else 0
        if not payload or offer in _SURVEYS or len(content) <= len(payload) + handicap:
            offer, payload = Offer.CONTENT, content
    offer = offer if payload else Offer.HEADER
    return Opening(
        version.digest, size, alphabet, is_tree, download_size, offer, payload, protocol_version
    ).pack()


def _without_leaves(parity: bytes, version: ServedVersion) -> bytes:
    """The leaves are of no use to a copy that lacks more bytes than they could give."""
    layout = ParityLayout.read(Reader(parity, "stored index"), version.digest, version.content.size)
    return parity[: len(layout.pack()) + packed_size(layout.fingerprint_count, layout.bits)]
