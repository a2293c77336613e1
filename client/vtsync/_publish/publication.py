"""The steps of a publish. The pointer comes last, so a pull always finds one whole version."""

from contextlib import nullcontext, suppress
from dataclasses import replace

from vtsync._core.errors import FormatError, InputError
from vtsync._core.results import PublishResult
from vtsync._core.tracker import Tracker, log
from vtsync._publish.contents import content_paths, read_content, stored_header, write_content
from vtsync._publish.ledger import Ledger, Patches, VersionRecord
from vtsync._publish.patches import Patcher
from vtsync._publish.storage import Storage
from vtsync._publish.version import Stored, Version
from vtsync._remote.routes import HEALTH_PATH, SITE_HEALTH
from vtsync._tree.losses import warn_of_loss
from vtsync_codec.cascade.static.build import effort_for
from vtsync_codec.protocol.wire.listing import unpack_listing
from vtsync_codec.protocol.wire.opening import Opening
from vtsync_codec.protocol.wire.site import PROBE, PROBE_PATH, Patched, SiteOffer, pointer_path
from vtsync_codec.views.plain_form import PlainForm, choose_view

# A client asks for these to tell a missing name from a wrong address.
_FIXED_FILES = {PROBE_PATH: PROBE, HEALTH_PATH: SITE_HEALTH}
_MAX_POINTER_SIZE = 1 << 16


class Publication:
    """This is one try at a publish, under the site's lock."""

    def __init__(self, storage: Storage, name: str, version: Version, tracker: Tracker) -> None:
        self._storage, self._tracker = storage, tracker
        self._name, self._version = name, version
        self._ledger = Ledger(storage)
        self._files: list[str] = []  # These hold the version's contents.
        self._bytes_written = 0

    def run(self, keep: int) -> PublishResult:
        self._storage.check_path(pointer_path(self._name))
        old, history = self._published()
        if old and old.digest != self._version.opening.digest:
            self._warn_of_loss(old)
        self._store(self._version.contents())
        opening = self._with_download_size(self._with_view(old))
        # The previous version outlasts even a `keep` of 0, for the pulls that are under way.
        earlier = [record for record in history if record.digest != opening.digest][: max(keep, 1)]
        made = history[0].patches if history and history[0].digest == opening.digest else {}
        patches = {base.sha256: self._patches(base, opening, made) for base in earlier[:keep]}
        self._record(opening, patches, earlier)
        offer = SiteOffer({bytes.fromhex(base): Patched(p.flags) for base, p in patches.items()})
        new = replace(opening, payload=offer.pack())
        for path, data in _FIXED_FILES.items():
            if self._storage.size(path) is None:
                self._write(path, data, is_final=True)
        if new != old:
            self._write(pointer_path(self._name), new.pack(), is_final=False)
        return PublishResult(
            name=self._name,
            size=self._version.size,
            sha256=opening.digest.hex(),
            changed=new != old,
            patched_from=tuple(base for base, each in patches.items() if each.files),
            bytes_written=self._bytes_written,
            files_deleted=self._ledger.delete_unused(),
        )

    def _published(self) -> tuple[Opening | None, list[VersionRecord]]:
        """Return the pointer, and the versions up to its own. A later one never got a pointer."""
        path, history = pointer_path(self._name), self._ledger.history(self._name)
        if not self._storage.size(path):
            return None, history
        try:
            old = Opening.unpack(b"".join(self._storage.read(path, _MAX_POINTER_SIZE)))
        except FormatError:
            if history:
                return None, history
            raise InputError(
                f"The site has a file {path} that this release did not write. "
                "Choose another name, or move that file away."
            ) from None
        digests = [record.digest for record in history]
        return old, history[digests.index(old.digest) :] if old.digest in digests else history

    def _warn_of_loss(self, old: Opening) -> None:
        if not self._version.size:
            log.warning("%s becomes empty. If it is on a disk, is that mounted?", self._name)
        elif old.is_tree:
            with suppress(FileNotFoundError, FormatError):  # Making the patches reports damage.
                was = unpack_listing(b"".join(read_content(self._storage, old.digest, old.size)))
                warn_of_loss(self._name, was, self._version.listing, "publish them again")

    def _store(self, contents: list[Stored]) -> None:
        """Write the contents that the site lacks."""
        storage = self._storage
        self._files += (path for each in contents for path in content_paths(each.key))
        self._ledger.enter(self._files)
        absent = [each for each in contents if not stored_header(storage, each.key, each.size)]
        total = sum(each.size for each in absent)
        effort, meter = effort_for(total), self._tracker.meter("writing", total)
        self._bytes_written += sum(write_content(storage, each, effort, meter) for each in absent)

    def _with_view(self, old: Opening | None) -> Opening:
        """Return the opening with the view that suits the content, and store its plain form."""
        opening, content = self._version.opening, self._version.content
        view = None if opening.is_tree or opening.alphabet else choose_view(content)
        if view is None or view.is_identity:
            return replace(opening, view=view)
        known = old.plain_form if old and (old.digest, old.view) == (opening.digest, view) else None
        if known and stored_header(self._storage, *known):
            self._files += content_paths(known[0])
            return replace(opening, view=view, plain_form=known)
        with PlainForm(view, content, self._storage.temporary_file) as unfolded:
            if not unfolded.folds_back():
                return opening
            plain = unfolded.plain
            form = plain.sha256(), plain.size
            self._store([Stored(*form, lambda: nullcontext(plain), is_downloaded=False)])
        return replace(opening, view=view, plain_form=form)

    def _with_download_size(self, opening: Opening) -> Opening:
        header = stored_header(self._storage, opening.digest, opening.size)
        return replace(opening, download_size=header.download_size if header else 0)

    def _patches(self, base: VersionRecord, opening: Opening, made: dict[str, Patches]) -> Patches:
        found = made.get(base.sha256)
        if found and all(map(self._storage.size, found.files)):
            return found
        version = replace(self._version, opening=opening)
        patcher = Patcher(self._storage, self._ledger, base, version, self._tracker)
        try:
            patcher.run()
        except (FileNotFoundError, FormatError):  # Its copies will be repaired as unknown ones.
            log.warning("The site's files of version %s are damaged.", base.sha256[:12])
        self._bytes_written += patcher.bytes_written
        return patcher.patches

    def _record(
        self, opening: Opening, patches: dict[str, Patches], earlier: list[VersionRecord]
    ) -> None:
        record = VersionRecord(
            sha256=opening.digest.hex(),
            size=opening.size,
            is_tree=opening.is_tree,
            files=self._files,
            patches=patches,
        )
        bases = [base.model_copy(update={"patches": {}}) for base in earlier]
        self._ledger.record(self._name, [record, *bases])

    def _write(self, path: str, data: bytes, *, is_final: bool) -> None:
        self._bytes_written += self._storage.write(path, [data], is_final=is_final)
