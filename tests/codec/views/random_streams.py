"""Valid streams that no encoder would write: any tokens, any codes, any header and any padding."""

import zlib

LENGTHS = [(257 + slot, 3 + slot, 0) for slot in range(8)]
while len(LENGTHS) < 28:
    symbol, base, bits = LENGTHS[-1]
    LENGTHS.append((symbol + 1, base + (1 << bits), len(LENGTHS) // 4 - 1))
LENGTHS.append((285, 258, 0))
DISTANCES = [(0, 1, 0)]
while len(DISTANCES) < 30:
    symbol, base, bits = DISTANCES[-1]
    DISTANCES.append((symbol + 1, base + (1 << bits), max(0, len(DISTANCES) // 2 - 1)))
FIXED = dict(enumerate([8] * 144 + [9] * 112 + [7] * 24 + [8] * 8)), dict.fromkeys(range(32), 5)
HEADER_ORDER = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15]


def number(value, bits):
    return f"{value:0{bits}b}"[::-1] if bits else ""


def codes(lengths):
    table, code, last = {}, 0, 0
    for symbol in sorted(lengths, key=lambda symbol: (lengths[symbol], symbol)):
        code, last = code << lengths[symbol] - last, lengths[symbol]
        table[symbol], code = f"{code:0{last}b}", code + 1
    return table


def as_zlib(bits, plain):
    bits += "0" * (-len(bits) % 8)
    stream = int(bits[::-1], 2).to_bytes(len(bits) // 8, "little")
    return b"x\x9c" + stream + zlib.adler32(plain).to_bytes(4)


def random_stream(rng):
    """A zlib stream, and its plain bytes."""
    bits, plain = "", bytearray()
    for left in reversed(range(rng.randint(1, 5))):
        kind = rng.randrange(3)
        bits += number(not left, 1) + number(kind, 2)
        if kind == 0:
            stored = rng.randbytes(rng.choice([0, 1, 300, 40_000 * (rng.random() < 0.2)]))
            bits += _padding(rng, bits) + number(len(stored) | (len(stored) ^ 0xFFFF) << 16, 32)
            bits += number(int.from_bytes(stored, "little"), 8 * len(stored))
            plain += stored
            continue
        symbols = _symbols(rng, plain)
        lengths = FIXED
        if kind == 2:
            used = [{symbol for which, symbol, _ in symbols if which == each} for each in (0, 1)]
            lengths = _code(rng, used[0], 286, 15), _code(rng, used[1], 30, 15)
            bits += _header(rng, *lengths)
        tables = [codes(each) for each in lengths]
        bits += "".join(tables[which][symbol] + extra for which, symbol, extra in symbols)
    return as_zlib(bits + _padding(rng, bits), plain), bytes(plain)


def _padding(rng, bits):
    return "".join(rng.choices("01", k=-len(bits) % 8))


def _symbols(rng, plain):
    """Random symbols, each as its alphabet, its number and its extra bits."""
    symbols, share, letters = [], rng.random(), rng.choice([2, 20, 256])
    for _ in range(rng.choice([0, 1, 30, 400])):
        if not plain or rng.random() < share:
            plain.append(rng.randrange(letters))
            symbols.append((0, plain[-1], ""))
            continue
        length = rng.choice([3, 4, 258, rng.randint(3, 258)])
        distance = min(rng.choice([1, 32768, rng.randint(1, 2 ** rng.randint(1, 15))]), len(plain))
        for which, value, slots in ((0, length, LENGTHS), (1, distance, DISTANCES)):
            symbol, base, bits = [slot for slot in slots if slot[1] <= value][-1]
            symbols.append((which, symbol, number(value - base, bits)))
        plain += (plain[-distance:][:length] * length)[:length]
    return [*symbols, (0, 256, "")]


def _code(rng, used, size, cap):
    """The lengths of a complete code for at least these symbols."""
    symbols, lengths = list(used | set(rng.sample(range(size), 2))), [1, 1]
    while len(lengths) < len(symbols):
        if lengths[leaf := rng.randrange(len(lengths))] < cap:
            lengths[leaf] += 1
            lengths.append(lengths[leaf])
    return dict(zip(symbols, lengths, strict=True))


def _header(rng, literals, distances):
    sizes = rng.randint(max(256, *literals) + 1, 286), rng.randint(max(distances) + 1, 30)
    lengths = [literals.get(symbol, 0) for symbol in range(sizes[0])]
    lengths += [distances.get(symbol, 0) for symbol in range(sizes[1])]
    items, at = [], 0
    while at < len(lengths):
        symbol, least, bits = rng.choice([(16, 3, 2), (17, 3, 3), (18, 11, 7)])
        extra = rng.randrange(1 << bits)
        repeated = 0 if symbol > 16 else lengths[at - 1] if at else None
        if lengths[at : at + least + extra] == [repeated] * (least + extra):
            items.append((symbol, number(extra, bits)))
            at += least + extra
        else:
            items.append((lengths[at], ""))
            at += 1
    own = _code(rng, {symbol for symbol, _ in items}, 19, 7)
    table = codes(own)
    bits = number(sizes[0] - 257, 5) + number(sizes[1] - 1, 5) + number(15, 4)
    bits += "".join(number(own.get(symbol, 0), 3) for symbol in HEADER_ORDER)
    return bits + "".join(table[symbol] + extra for symbol, extra in items)
