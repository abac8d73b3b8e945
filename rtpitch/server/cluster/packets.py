"""What workers and servers say to each other. It is not part of the public protocol."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, Field, TypeAdapter, ValidationError, model_validator

from rtpitch.protocol.messages import Gap, Hello, Status, WarningMessage
from rtpitch.protocol.options import INTERIM, MASKS, TALKERS
from rtpitch.server.updates import Update

EXPIRY_S = 1.5
"""A lease or an interest that is not repeated for this long is forgotten."""

_MOST_INDEXES = 2**53
Index = Annotated[int, Field(ge=0, lt=_MOST_INDEXES)]


class Lease(BaseModel):
    """A publisher's hold on a name, and the state of its stream."""

    kind: Literal["lease"] = "lease"
    holder: str
    stream: str
    phase: Literal["claiming", "held", "released"]
    since: float = Field(allow_inf_nan=False)
    name: str
    hello: Hello
    status: Status
    next_index: Index
    yields: bool = False

    @property
    def rank(self) -> tuple[bool, float, str]:
        """The lowest keeps the name. Clocks only break ties, so they need not agree."""
        return self.phase != "held", self.since, self.holder


class Interest(BaseModel):
    kind: Literal["interest"] = "interest"
    node: str
    name: str
    extras: frozenset[str]


class Frames(BaseModel):
    kind: Literal["frames"] = "frames"
    stream: str
    first: Index
    frames: list[str]
    extras: dict[str, str]
    """The `interim` message, under that name."""
    masked: list[str] = []
    with_talkers: list[str] = []

    @classmethod
    def of(cls, stream: str, update: Update) -> "Frames":
        return cls(
            stream=stream,
            first=update.first,
            frames=update.frames,
            extras={INTERIM: update.interim} if update.interim else {},
            masked=update.forms.get(MASKS, []),
            with_talkers=update.forms.get(TALKERS, []),
        )

    def to_update(self) -> Update:
        forms = {MASKS: self.masked, TALKERS: self.with_talkers}
        return Update(self.first, self.frames, self.extras.get(INTERIM), forms)


class News(BaseModel):
    kind: Literal["news"] = "news"
    stream: str
    message: Gap | WarningMessage

    @model_validator(mode="after")
    def _gap_is_in_range(self) -> Self:
        if isinstance(self.message, Gap) and not 0 <= self.message.first <= self.message.last < _MOST_INDEXES:
            raise ValueError("the gap is out of range")
        return self


Packet = Frames | Lease | Interest | News
_PACKET: TypeAdapter[Packet] = TypeAdapter(Annotated[Packet, Field(discriminator="kind")])


def decode(data: bytes) -> Packet | None:
    """Return None for anything else that shares the bus, such as a later version's packets."""
    try:
        return _PACKET.validate_json(data)
    except ValidationError:
        return None
