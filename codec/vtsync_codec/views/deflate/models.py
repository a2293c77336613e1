"""The encoders that can be predicted, and the rules by which each of them picks its matches."""

from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from vtsync_codec.base.wire import Reader
from vtsync_codec.views.kernels import (
    BIG_ENDIAN_HASH,
    GREEDY,
    LAZY,
    LONG_CHAIN,
    LONGEST_MATCH,
    MEDIUM,
    NO_CHAIN,
    SHIFTED_HASH,
    TRIPLE_CHAIN,
    WEIGHED,
    WINDOW,
    ZLIB_LOOKAHEAD,
    Builder,
    Rules,
)


class Encoder(IntEnum):
    ZLIB = 0  # GNU gzip, Info-ZIP, pigz and Java choose alike.
    CHROMIUM = 1  # Node uses this zlib.
    ZLIB_NG = 2
    LIBDEFLATE = 3
    GO = 4  # This is Go's compress/flate.
    RUNS = 5  # This is zlib with Z_RLE.
    LITERALS = 6  # This is zlib with Z_HUFFMAN_ONLY.


_OWN_BUILDERS = {Encoder.LIBDEFLATE: Builder.LIBDEFLATE, Encoder.GO: Builder.GO}


class Model(NamedTuple):
    """An encoder and its settings. The last three are zlib's strategy, memLevel and windowBits."""

    encoder: Encoder = Encoder.ZLIB
    level: int = 6
    filtered: bool = False
    memory: int = 8
    window: int = 15

    @property
    def builder(self) -> Builder:
        return _OWN_BUILDERS.get(self.encoder, Builder.ZLIB)

    def pack(self) -> bytes:
        settings = self.memory << 4 | self.filtered << 3 | self.window - 8
        return bytes([self.encoder << 4 | self.level, settings])

    @classmethod
    def read(cls, reader: Reader) -> "Model":
        encoder, level = divmod(reader.byte(), 16)
        memory, rest = divmod(reader.byte(), 16)
        if encoder >= len(Encoder) or not (1 <= level <= 9 and 1 <= memory <= 9 and rest & 7):
            raise reader.error("it names an unknown encoder")
        return cls(Encoder(encoder), level, rest >= 8, memory, 8 + (rest & 7))


# Each of the levels 1 to 9 has the `good`, `lazy`, `nice` and `depth` of its rules.
_ZLIB_LEVELS = (
    (4, 4, 8, 4), (4, 5, 16, 8), (4, 6, 32, 32), (4, 4, 16, 16), (8, 16, 32, 32),
    (8, 16, 128, 128), (8, 32, 128, 256), (32, 128, 258, 1024), (32, 258, 258, 4096),
)  # fmt: skip
_ZLIB_NG_LEVELS = ((0, 0, 258, 1), (4, 4, 8, 4), (4, 6, 16, 6), (4, 12, 32, 24), *_ZLIB_LEVELS[4:])
# Each level has its `depth`, `nice` and `ahead`.
_LIBDEFLATE_LEVELS = (
    (2, 32, 0), (6, 10, 0), (12, 14, 0), (16, 30, 0), (16, 30, 1),
    (35, 65, 1), (100, 130, 1), (300, 258, 2), (600, 258, 2),
)  # fmt: skip
_COMMON_LEVELS_FIRST = (6, 9, 1, 5, 7, 8, 4, 3, 2)
# From this depth on, a second chain saves more time than it takes.
_DEEP = 128


def candidates(memories: tuple[int, ...], window: int) -> Iterator[Model]:
    """The models that are worth a trial, the likeliest first."""
    for level in _COMMON_LEVELS_FIRST:
        for filtered in (False, True) if level > 3 else (False,):
            for memory in memories:
                yield Model(Encoder.ZLIB, level, filtered, memory, window)
            if not filtered or level > 6:
                yield Model(Encoder.ZLIB_NG, level, filtered, window=window)
        yield Model(Encoder.CHROMIUM, level, window=window)
        yield Model(Encoder.LIBDEFLATE, level)
        yield Model(Encoder.GO, level)
    yield Model(Encoder.RUNS)
    yield Model(Encoder.LITERALS)


@cache
def rules_of(model: Model) -> Rules:
    match model.encoder:
        case Encoder.RUNS:
            rules = Rules(GREEDY, 1, LONGEST_MATCH, reach=1, head_reach=1, matches_first=True)
            return replace(rules, hash=SHIFTED_HASH, hash_shift=5)
        case Encoder.LITERALS:
            return Rules(GREEDY, 0, LONGEST_MATCH)
        case Encoder.LIBDEFLATE:
            return _libdeflate_rules(model.level)
        case Encoder.GO:
            return _go_rules(model.level)
        case Encoder.ZLIB_NG:
            rules = _zlib_ng_rules(model)
        case _:
            rules = _zlib_rules(model)
    reach = (1 << model.window) - ZLIB_LOOKAHEAD
    return replace(
        rules,
        reach=reach - 1,
        head_reach=reach,
        shortest=6 if model.filtered and rules.style == LAZY else rules.shortest,
        second_chain=LONG_CHAIN if rules.depth >= _DEEP else NO_CHAIN,
    )


def _zlib_rules(model: Model) -> Rules:
    good, lazy, nice, depth = _ZLIB_LEVELS[model.level - 1]
    if model.level <= 3:
        rules = Rules(GREEDY, depth, nice, linked=lazy)
    else:
        rules = Rules(LAZY, depth, nice, good, lazy, far=4096)
    if model.encoder is Encoder.CHROMIUM:
        return replace(rules, factor=66521, addend=66521)
    bits = model.memory + 7
    return replace(rules, hash=SHIFTED_HASH, hash_bits=bits, hash_shift=(bits + 2) // 3)


def _zlib_ng_rules(model: Model) -> Rules:
    good, lazy, nice, depth = _ZLIB_NG_LEVELS[model.level - 1]
    if model.level == 9:
        return Rules(LAZY, depth, nice, good, lazy, hash=SHIFTED_HASH, hash_shift=5)
    rules = Rules(GREEDY, depth, nice, good, lazy, shortest=4, hash_bits=16, factor=2654435761)
    if model.level <= 2:
        return replace(rules, linked=lazy, tail=model.level - 1, matches_first=model.level == 1)
    if model.level <= 6:
        return replace(
            rules, style=MEDIUM if model.level >= 5 else GREEDY, linked=16 * lazy, tail=1
        )
    return replace(rules, style=LAZY)


def _go_rules(level: int) -> Rules:
    """Level 1 is another algorithm, which this only comes near."""
    _, lazy, nice, depth = _ZLIB_LEVELS[level - 1]
    rules = Rules(
        GREEDY, depth, nice, shortest=4, too_short=4, far=4096, reach=WINDOW, head_reach=WINDOW,
        matches_first=True, hash=BIG_ENDIAN_HASH, hash_bits=17, factor=0x1E35A7BD, hash_shift=15,
        second_chain=LONG_CHAIN if depth >= _DEEP else NO_CHAIN,
    )  # fmt: skip
    return replace(rules, linked=lazy) if level <= 3 else replace(rules, style=LAZY, lazy=lazy)


def _libdeflate_rules(level: int) -> Rules:
    depth, nice, ahead = _LIBDEFLATE_LEVELS[level - 1]
    if level == 1:
        return Rules(GREEDY, depth, nice, shortest=4, factor=0x1E35A7BD, hash_shift=17)
    return Rules(
        WEIGHED, depth, nice, lazy=nice, ahead=ahead, shortest=0, far=8192 if ahead else 4096,
        hash_bits=16, factor=0x1E35A7BD, second_chain=TRIPLE_CHAIN,
    )  # fmt: skip
