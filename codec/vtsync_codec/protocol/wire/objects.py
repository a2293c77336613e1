"""What a server says about its objects. Readers ignore fields that a later release adds."""

from typing import Literal

from pydantic import (
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from vtsync_codec.base.wire import MAX_SIZE

ObjectKind = Literal["file", "sequence", "tree"]

_TOTALS = ("files", "files_size")


class ObjectInfo(BaseModel):
    """A name and the version that it points at."""

    model_config = ConfigDict(frozen=True)

    name: str
    size: int = Field(ge=0, le=MAX_SIZE, description="In bytes. For a tree, that of its listing.")
    sha256: str = Field(pattern="^[0-9a-f]{64}$", description="The content's digest, in hex.")
    kind: ObjectKind = "file"
    alphabet: str | None = Field(default=None, description="The letters of a sequence.")
    files: int | None = Field(default=None, description="How many files a tree has, if known.")
    files_size: int | None = Field(default=None, description="Their bytes in all.")

    @property
    def digest(self) -> bytes:
        return bytes.fromhex(self.sha256)

    @model_serializer(mode="wrap")
    def _without_unknown_totals(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        # A return annotation would replace the model's JSON schema.
        unknown = _TOTALS if self.files is None else ()
        return {field: value for field, value in dump(self).items() if field not in unknown}

    def __eq__(self, other: object) -> bool:
        """The totals follow from the digest, so it makes no difference whether they are known."""
        return type(other) is type(self) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def _identity(self) -> tuple[object, ...]:
        return tuple(value for field, value in self if field not in _TOTALS)


class VersionInfo(ObjectInfo):
    """A version that a name has pointed at."""

    time: AwareDatetime | None = Field(
        default=None, description="When it became current. Null if release 1.0 stored it."
    )
    stored: bool = Field(default=True, description="False once gc has freed its content.")


class History(BaseModel):
    """A name's versions, newest first. The first is the current one."""

    model_config = ConfigDict(frozen=True)

    versions: list[VersionInfo] = Field(min_length=1)


class ObjectPage(BaseModel):
    """Some objects, in the order of their names' code points."""

    model_config = ConfigDict(frozen=True)

    objects: list[ObjectInfo]
    next: str | None = Field(
        default=None, description="Pass this as `after` for the next page. Null on the last."
    )
