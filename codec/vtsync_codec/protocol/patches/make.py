"""Makes a patch from both versions, under the view that suits them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack

from vtsync_codec.base.source import JoinedSource, Source
from vtsync_codec.base.spool import NewSpool
from vtsync_codec.patch.make import make_patch
from vtsync_codec.protocol.patches.header import MAX_MEMBERS, Header
from vtsync_codec.protocol.plain_form import choose_view, proven_plain_form
from vtsync_codec.views.view import View, has_other_line_ends, shared_members, unfold


def make(
    bases: Sequence[Source], targets: Sequence[Source], new_spool: NewSpool, *, raw: bool = False
) -> Iterator[bytes]:
    """Turns the bases, joined end to end, into the targets. Raises `LimitError` if none pays."""
    base, target = _joined(bases), _joined(targets)
    view = None if raw else _common_view(targets)
    with ExitStack() as stack:
        header = Header(target.size)
        if view and view.is_identity:
            if has_other_line_ends(view, base):
                header = Header(target.size, view)
        elif view:
            in_base, in_target = shared_members(base, target) if view == View.DEFLATE else ([], [])
            spool = stack.enter_context(new_spool())
            if plain := stack.enter_context(
                proven_plain_form(view, target, spool, new_spool, in_target)
            ):
                kept = [member for member in in_base if member < MAX_MEMBERS]
                target, header = plain, Header(plain.size, view, keep_folded=kept)
        if header.view:
            spool = stack.enter_context(new_spool())
            unfolded = unfold(
                header.view,
                base,
                spool,
                new_spool=new_spool,
                keep_folded=header.keep_folded,
                exact=False,
            )
            base = stack.enter_context(unfolded).plain
        header.check_growth(base.size)
        yield header.pack()
        yield from make_patch(base, target)


def _joined(sources: Sequence[Source]) -> Source:
    return sources[0] if len(sources) == 1 else JoinedSource(sources)


def _common_view(targets: Sequence[Source]) -> View | None:
    """The view of the most bytes. One that folds goes first, as it leaves other files alone."""
    sizes: Counter[View] = Counter()
    for target in targets:
        if view := choose_view(target):
            sizes[view] += target.size
    return max(sizes, key=lambda view: (not view.is_identity, sizes[view]), default=None)
