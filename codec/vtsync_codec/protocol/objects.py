"""What a server says about its objects. Readers ignore fields that a later release adds."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from vtsync_codec.base.wire import MAX_SIZE

ObjectKind = Literal["file", "sequence", "tree"]


class ObjectInfo(BaseModel):
    """A name and the version that it points at."""

    model_config = ConfigDict(frozen=True)

    name: str
    size: int = Field(ge=0, le=MAX_SIZE, description="In bytes. For a tree, that of its listing.")
    sha256: str = Field(pattern="^[0-9a-f]{64}$", description="The content's digest, in hex.")
    kind: ObjectKind = "file"
    alphabet: str | None = Field(default=None, description="The letters of a sequence.")

    @property
    def digest(self) -> bytes:
        return bytes.fromhex(self.sha256)


class ObjectPage(BaseModel):
    """Some objects, in the order of their names' code points."""

    model_config = ConfigDict(frozen=True)

    objects: list[ObjectInfo]
    next: str | None = Field(
        default=None, description="Pass this as `after` for the next page. Null on the last."
    )
