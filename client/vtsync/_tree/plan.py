"""What it takes to turn a local folder into a listed tree. Nothing here touches the disk."""

from collections.abc import Iterable, Iterator, Sequence

from vtsync._errors import FileError
from vtsync._options import PullOptions
from vtsync._results import Change
from vtsync._tree.scan import Scan
from vtsync_codec.protocol.listing import Entry, EntryKind


class Plan:
    def __init__(self, listing: Sequence[Entry], local: Scan, options: PullOptions) -> None:
        delete = options.delete
        self.wanted = list(_wanted(listing, local))
        self.writes = [entry for entry in self.wanted if local.entries.get(entry.path) != entry]
        present = local.paths()
        extras = present - {entry.path for entry in self.wanted}
        kept = local.left_alone if delete else local.left_alone | extras
        still_needed = _folders_above(kept)
        # In reverse order, what a folder holds comes before the folder.
        self.deletions = sorted(extras - kept - still_needed, reverse=True)
        # Whether the folder will then hold exactly what the listing says.
        self.is_exact = len(self.wanted) == len(listing) and len(self.deletions) == len(extras)
        self.changes = [
            *(Change("delete", path) for path in self.deletions),
            *(Change("update" if e.path in present else "create", e.path) for e in self.writes),
        ]
        for entry in self.writes:
            if entry.path in still_needed:
                remedy = "Move it away" if delete else "Move it away, or pull with --delete"
                raise FileError(
                    f"{local.root / entry.path} is a folder that holds other files, and on the "
                    f"server it is not a folder. Nothing was changed. {remedy}."
                )


def _wanted(listing: Sequence[Entry], local: Scan) -> Iterator[Entry]:
    left_out: set[str] = set()
    for entry in listing:
        if (
            entry.path.rpartition("/")[0] in left_out
            or entry.path in local.left_alone
            or local.exclusions.cover(entry.path, is_folder=entry.kind is EntryKind.FOLDER)
        ):
            left_out.add(entry.path)
        else:
            yield entry


def _folders_above(paths: Iterable[str]) -> set[str]:
    folders = {""}
    for path in paths:
        while (path := path.rpartition("/")[0]) not in folders:
            folders.add(path)
    return folders
