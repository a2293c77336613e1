"""A file's owner, mode and extended attributes, which hold its ACL and its security label."""

import errno
import os
import stat
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

from vtsync._core.tracker import log

OWNER_ACCESS = stat.S_IRUSR | stat.S_IWUSR

_ACL = "system.posix_acl_access"
_CAPABILITIES = "security.capability"
# The kernel's checksums of the old content would be false for the new.
_NOT_COPIED = ("security.ima", "security.evm")


class Rights(NamedTuple):
    owner: int
    group: int
    mode: int
    attributes: Mapping[str, bytes]

    @classmethod
    def of(cls, file: Path | int) -> Self:
        status = os.stat(file)  # noqa: PTH116 (it may be a descriptor)
        attributes = {}
        for name in _attribute_names(file):
            with suppress(PermissionError):  # An unreadable file hides its user attributes.
                attributes[name] = os.getxattr(file, name)
        return cls(status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode), attributes)

    @classmethod
    def of_new(cls, probe: Path, *, executable: bool) -> Self:
        """Make a file at this path to see what the umask, a default ACL and set-group-ID give."""
        probe.unlink(missing_ok=True)
        descriptor = os.open(probe, os.O_CREAT | os.O_EXCL, 0o777 if executable else 0o666)
        try:
            return cls.of(descriptor)
        finally:
            os.close(descriptor)
            probe.unlink()

    def with_executable(self, executable: bool) -> Self:
        """Whoever may read a program may run it. Rights that already agree stay as they are."""
        if executable == bool(self.mode & stat.S_IXUSR):
            return self
        if executable:
            return self._replace(mode=self.mode | stat.S_IXUSR | (self.mode & 0o044) >> 2)
        return self._replace(mode=self.mode & ~0o111)

    def unprivileged(self, name: object) -> Self:
        """In a tree the server chooses which files change, so none may pass its privileges on."""
        attributes = {key: value for key, value in self.attributes.items() if key != _CAPABILITIES}
        rights = self._replace(
            mode=self.mode & ~(stat.S_ISUID | stat.S_ISGID), attributes=attributes
        )
        if rights != self:
            log.warning("%s loses its set-ID bits and capabilities. Grant them again.", name)
        return rights

    def give(self, file: Path | int, name: object) -> None:
        """What cannot be given is warned of, and never leaves others more access than they had."""
        mode, lost = self.mode, []
        for owner in (self.owner, -1):
            with suppress(OSError):
                os.chown(file, owner, self.group)
                break
        status = os.stat(file)  # noqa: PTH116
        if status.st_uid != self.owner:
            mode &= ~stat.S_ISUID
            lost.append("owner")
        if status.st_gid != self.group:
            lost.append("group")
        lost += self._give_attributes(file)
        # With an ACL, the group's bits are the most that any named user or group may do.
        if "group" in lost or _ACL in lost:
            mode &= ~(stat.S_ISGID | stat.S_IRWXG) | (mode & stat.S_IRWXO) << 3
        set_mode(file, mode)
        if lost:
            log.warning("%s cannot keep its %s.", name, " and ".join(lost))

    def _give_attributes(self, file: Path | int) -> list[str]:
        """Return the names of the attributes that the system refuses."""
        for name in _attribute_names(file):
            if name not in self.attributes:  # It may come from its folder's default ACL.
                with suppress(PermissionError):
                    os.removexattr(file, name)
        refused = []
        # The ACL comes last, since it may take away the right to write the others.
        for name in sorted(self.attributes, key=lambda name: name == _ACL):
            try:
                os.setxattr(file, name, self.attributes[name])
            except OSError as error:
                if error.errno not in (errno.EPERM, errno.EACCES, errno.ENOTSUP, errno.EINVAL):
                    raise
                refused.append(name)
        return refused


def set_mode(file: Path | int, mode: int) -> None:
    with suppress(PermissionError):  # Some file systems have no modes.
        os.chmod(file, stat.S_IMODE(mode))  # noqa: PTH101


def _attribute_names(file: Path | int) -> list[str]:
    if hasattr(os, "listxattr"):  # Only Linux has it.
        with suppress(OSError):  # Some file systems have no attributes.
            return [name for name in os.listxattr(file) if name not in _NOT_COPIED]
    return []
