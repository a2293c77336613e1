"""A push of one file, sequence or tree."""

import os
from functools import partial
from hashlib import sha256
from pathlib import Path

from vtsync._core.arguments import typed_name
from vtsync._core.results import Change, PushResult
from vtsync._core.tracker import Outcome
from vtsync._fetch.options import PushOptions
from vtsync._fetch.restarts import with_restarts
from vtsync._http.session import Session
from vtsync._local.reading import (
    Content,
    Opener,
    as_sequence,
    check_unchanged,
    committed,
    digest_of,
    rereadable,
    watching,
)
from vtsync._push.patches import MIN_PATCHED_SIZE, push_patch
from vtsync._push.review import preview, published, review, warn_of_emptying
from vtsync._push.tree import push_tree
from vtsync._remote.reads import queries_of
from vtsync._remote.writes import Label, point, point_or_open, put_object
from vtsync._tree.live_scan import live_scan
from vtsync_codec.base.errors import InputError
from vtsync_codec.base.source import Source
from vtsync_codec.protocol.wire.listing import pack_listing
from vtsync_codec.protocol.wire.names import check_name
from vtsync_codec.protocol.wire.patch_address import PatchAddress

# Asking whether the server has the content costs about this much, so less is simply sent.
_ASK_FIRST_SIZE = 1024


def push(session: Session, name: str, content: Content, options: PushOptions) -> PushResult:
    alphabet = options.alphabet
    is_folder = isinstance(content, os.PathLike) and Path(content).is_dir()
    name = typed_name(name) if is_folder else check_name(name)
    if isinstance(content, str) and alphabet is None:
        raise InputError("A str could be a path or text. Pass Path(path) or text.encode().")
    if isinstance(content, os.PathLike) and is_folder:
        if alphabet is not None:
            raise InputError("A folder has no alphabet. Push its sequences one by one.")
        job = partial(_push_folder, session, name, Path(content), options)
        outcome, changes = with_restarts(session.tracker, job)
    else:
        push_once = partial(_push_content, session, Label(name, alphabet), options)
        with committed(content) as whole, rereadable(whole, lambda: alphabet) as open_content:
            outcome, changes = with_restarts(session.tracker, partial(push_once, open_content))
    return PushResult(**session.tracker.result_fields(name, outcome), changes=changes)


def _push_folder(
    session: Session, name: str, root: Path, options: PushOptions
) -> tuple[Outcome, tuple[Change, ...]]:
    with live_scan(root, options.exclude, session.tracker) as scan:
        files = scan.files()
        if files and not options.needs_review:
            return push_tree(session, name, scan, raw=options.raw), ()
        old = published(session, name)
        changes = review(session, name, old, scan.entries, options) if options.needs_review else ()
        digest = sha256(pack_listing(scan.entries.values())).digest()
        if not files:
            warn_of_emptying(name, old, digest, f"{root} is empty of files (is its disk mounted?)")
        if options.dry_run:
            size = sum(file.size for file in files)
            return preview(old, Label(name, tree_files=len(files)), size, digest), changes
        return push_tree(session, name, scan, raw=options.raw), changes


def _push_content(
    session: Session, label: Label, options: PushOptions, open_content: Opener
) -> tuple[Outcome, tuple[Change, ...]]:
    tracker = session.tracker
    with open_content() as source, watching(source):
        content = source if label.alphabet is None else as_sequence(source, label.alphabet)
        digest = digest_of(content, tracker.meter("reading", content.size))
        check_unchanged(source)
        old = published(session, label.name) if options.needs_review or not content.size else None
        changes = review(session, label.name, old, {}, options) if options.needs_review else ()
        if not content.size:
            warn_of_emptying(label.name, old, digest, "The content is empty")
        if options.dry_run:
            return preview(old, label, content.size, digest), changes
        return _send(session, label, content, digest, raw=options.raw), changes


def _send(session: Session, label: Label, content: Source, digest: bytes, *, raw: bool) -> Outcome:
    tracker = session.tracker
    if content.size > _ASK_FIRST_SIZE:
        size = content.size if content.size >= MIN_PATCHED_SIZE else None
        base = point_or_open(session, label, digest, size, raw=raw)
        if base is True:
            tracker.note("The server has this content already.")
            return Outcome("current", content.size, digest)
        if base:
            address = PatchAddress(base.digest, digest)
            send = queries_of(session, base)
            if push_patch(session, address, base, send, content) and point(session, label, digest):
                return Outcome("patch", content.size, digest)
    put_object(session, label, content, digest, tracker.meter("uploading", content.size))
    return Outcome("full", content.size, digest)
