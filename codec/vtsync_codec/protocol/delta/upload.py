"""Makes a patch for a base that only the server has, from what the cascade learns of it."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack
from itertools import chain

from vtsync_codec.base.source import MemorySource, Source
from vtsync_codec.base.spool import NewSpool
from vtsync_codec.patch.make import patch_from_matches
from vtsync_codec.protocol.delta.make import make
from vtsync_codec.protocol.repair.repairs import find_matches
from vtsync_codec.protocol.wire.attempt import Send
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.patch_header import Header
from vtsync_codec.views.line_ends import converted
from vtsync_codec.views.plain_form import choose_view
from vtsync_codec.views.view import View, unfold

# With less than this share of the content in the base, the content is sent whole.
_WORTHWHILE_SHARE = 1 / 16


def patches_for_upload(
    base: Opening,
    content: Source,
    send: Send,
    new_spool: NewSpool,
    on_step: Callable[[str], None],
    on_progress: Callable[[int], None],
) -> Generator[Iterator[bytes], None, None]:
    """A patch, and then one with no chance of a false match, for when the server refuses it.

    `send` queries the base's plain form, which is the base itself under no view that folds.
    """
    if (whole_base := base.content) is not None:
        yield make([MemorySource(whole_base)], [content], new_spool)
        return
    with ExitStack() as stack:
        header, view = Header(content.size), choose_view(content) if base.view else None
        if base.plain_form and view != base.view:
            return
        if base.view and view and (base.plain_form or {view, base.view} == {View.LF, View.CRLF}):
            spool = stack.enter_context(new_spool())
            plain = stack.enter_context(
                unfold(base.view, content, spool, new_spool=new_spool, on_progress=on_progress)
            ).plain
            if base.plain_form or _converts_back(plain, view, content):
                content, header = plain, Header(plain.size, view, exact=True)
                on_step(f"Pushing under the {view.name.lower()} view.")
        header.check_growth(base.plain.size)
        for careful in (False, True):
            matches = find_matches(base.plain, content, send, on_step, careful=careful)
            if sum(stop - start for start, stop, _ in matches) < _WORTHWHILE_SHARE * content.size:
                on_step("The content has too little in common with the server's version.")
                return
            yield chain([header.pack()], patch_from_matches(matches, content))


def _converts_back(text: Source, view: View, content: Source) -> bool:
    """Not so where the content has line ends of both kinds."""
    return sum(map(len, converted(text.chunks(), view.line_end))) == content.size
