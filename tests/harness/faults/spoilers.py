"""The ways in which a network or a server spoils one exchange. None of them leaves it intact."""

from collections.abc import Callable
from random import Random

from tests.harness.faults.relay import Exchange
from vtsync_codec.base.wire import varint

Spoiler = Callable[[Exchange, Random], None]

# A zstd frame that never ends, and a block of it that stands for 128 KiB of zeros.
ENDLESS_FRAME = b"\x28\xb5\x2f\xfd\x00\x58", b"\x02\x00\x10\x00" * 1024


def cut(exchange: Exchange, rng: Random) -> None:
    exchange.cut(rng.randrange(len(b"".join(exchange.ask_server()))))


def flipped_bit(exchange: Exchange, rng: Random) -> None:
    body = bytearray(exchange.true_body() or b"\0")
    # Half of the flips hit the start, where the lengths and the parameters are.
    body[rng.randrange(min(len(body), rng.choice((48, len(body)))))] ^= 1 << rng.randrange(8)
    exchange.reply(bytes(body))


def short_reply(exchange: Exchange, rng: Random) -> None:
    body = exchange.true_body()
    exchange.reply(body[: rng.randrange(len(body) or 1)])


def noise(exchange: Exchange, rng: Random) -> None:
    body = exchange.true_body() or b"\0"
    intact = rng.randrange(len(body))
    changed = bytes(byte ^ rng.randint(1, 255) for byte in body[intact : intact + 1])
    rest = rng.randbytes(len(body) - intact - 1 + rng.choice((0, 0, 9)))
    exchange.reply(body[:intact] + changed + rest)


def huge_number(exchange: Exchange, rng: Random) -> None:
    """In an opening, the size follows a version, the flags and the digest."""
    body = exchange.true_body()
    place = rng.choice((34, rng.randrange(48)))
    exchange.reply(body[:place] + varint(1 << rng.randint(30, 62)) + body[place + 3 :])


def endless_reply(exchange: Exchange, rng: Random) -> None:
    exchange.flood(*ENDLESS_FRAME)


def stall(exchange: Exchange, rng: Random) -> None:
    exchange.stall()


def refusal(exchange: Exchange, rng: Random) -> None:
    exchange.reply(status=rng.choice((404, 429, 500, 502, 503)), headers=["retry-after: 0"])


def damaged_request(exchange: Exchange, rng: Random) -> None:
    if body := bytearray(exchange.body):
        body[rng.randrange(len(body))] ^= 1 << rng.randrange(8)
        exchange.body = bytes(body)
    exchange.forward()


def can_spoil(spoil: Spoiler, exchange: Exchange) -> bool:
    """Whether an exchange that was forwarded had the body that this spoiler works on."""
    if spoil is damaged_request:
        return bool(exchange.body)
    return exchange.has_reply_body or spoil is not short_reply


SPOILERS: dict[str, Spoiler] = {
    spoil.__name__: spoil
    for spoil in (cut, flipped_bit, short_reply, noise, huge_number, endless_reply, stall, refusal)
}
