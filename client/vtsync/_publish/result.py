"""What a publish reports."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class PublishResult:
    name: str
    size: int  # of the content, or of all the files of a tree
    sha256: str  # of the content, or of a tree's listing
    changed: bool  # whether the name's pointer was written
    patched_from: tuple[str, ...]  # the digests of the earlier versions that have a patch
    bytes_written: int
    files_deleted: int
