"""A push of one file, sequence or tree."""

import os
from functools import partial
from pathlib import Path

from vtsync._http.session import Session
from vtsync._http.writes import Label, point, put_object
from vtsync._local.reading import (
    Content,
    Opener,
    as_sequence,
    check_unchanged,
    digest_of,
    rereadable,
    watching,
)
from vtsync._options import PushOptions
from vtsync._push_checks import preview
from vtsync._restarts import with_restarts
from vtsync._results import Result
from vtsync._tracker import Outcome
from vtsync._tree.push import push_tree
from vtsync_codec.base.errors import InputError
from vtsync_codec.protocol.names import check_name

# Asking whether the server has the content costs about this much, so less is simply sent.
_ASK_FIRST_SIZE = 1024


def push(session: Session, name: str, content: Content, options: PushOptions) -> Result:
    alphabet = options.alphabet
    check_name(name)
    if isinstance(content, str) and alphabet is None:
        raise InputError("A str could be a path or text. Pass Path(path) or text.encode().")
    if isinstance(content, os.PathLike) and Path(content).is_dir():
        if alphabet is not None:
            raise InputError("A folder has no alphabet. Push its sequences one by one.")
        job = partial(push_tree, session, name, Path(content), options)
        outcome = with_restarts(session.tracker, job)
    else:
        with rereadable(content) as open_content:
            job = partial(_push_content, session, Label(name, alphabet), open_content, options)
            outcome = with_restarts(session.tracker, job)
    return Result(**session.tracker.result_fields(name, outcome))


def _push_content(
    session: Session, label: Label, open_content: Opener, options: PushOptions
) -> Outcome:
    tracker = session.tracker
    with open_content() as source, watching(source):
        content = source if label.alphabet is None else as_sequence(source, label.alphabet)
        digest = digest_of(content, tracker.meter("reading", content.size))
        check_unchanged(source)
        if options.dry_run:
            return preview(session, label, content.size, digest)
        if content.size > _ASK_FIRST_SIZE and point(session, label, digest):
            tracker.note("The server has this content already.")
            return Outcome("current", content.size, digest)
        put_object(session, label, content, digest, tracker.meter("uploading", content.size))
    return Outcome("full", content.size, digest)
