"""The multilayer code on real content: opaque bytes of any size, or a sequence typed as text."""

from vtsync_codec.alphabet import MAX_SEQUENCE_BYTES, Alphabet
from vtsync_codec.errors import InputError, LimitError
from vtsync_codec.multilayer.choose import choose_params
from vtsync_codec.multilayer.encoder import encode_symbols
from vtsync_codec.multilayer.message import Message
from vtsync_codec.multilayer.params import Params
from vtsync_codec.source import MemorySource, Source


def encode_content(
    content: Source,
    *,
    edits: int,
    params: Params | None = None,
    alphabet: str | None = None,
    digest: bytes | None = None,
) -> Message:
    """The message that repairs a copy with up to `edits` symbols inserted or deleted.

    With an alphabet, `content` is tidy text. Give `digest` if the SHA-256 is known already.
    """
    symbols = _symbols(content, alphabet)
    if params is None:
        params = choose_params(symbols.size, len(alphabet) if alphabet else 256, edits)
    elif alphabet and params.alphabet_size != len(alphabet):
        raise InputError(f"The alphabet {alphabet} needs an alphabet size of {len(alphabet)}.")
    return encode_symbols(symbols, params, edits, digest or content.sha256(), alphabet)


def _symbols(content: Source, alphabet: str | None) -> Source:
    if alphabet is None:
        return content
    if content.size > MAX_SEQUENCE_BYTES:
        raise LimitError(
            f"A typed sequence holds at most {MAX_SEQUENCE_BYTES:,} bytes. Leave the alphabet out."
        )
    letters = Alphabet(alphabet)
    return MemorySource(letters.to_symbols(letters.tidy(content.read(0, content.size))))
