"""What workers and servers say to each other. It is not part of the public protocol."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from rtpitch.protocol.messages import Gap, Hello, Status, WarningMessage

EXPIRY_S = 1.5
"""A lease or an interest that is not repeated for this long is forgotten."""


class Lease(BaseModel):
    """A publisher's hold on a name, and the state of its stream."""

    kind: Literal["lease"] = "lease"
    holder: str
    stream: str
    phase: Literal["claiming", "held", "released"]
    since: float
    name: str
    hello: Hello
    status: Status
    next_index: int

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
    first: int
    frames: list[str]
    extras: dict[str, str]
    masked: list[str] = []


class News(BaseModel):
    kind: Literal["news"] = "news"
    stream: str
    message: Gap | WarningMessage


Packet = Frames | Lease | Interest | News
_PACKET: TypeAdapter[Packet] = TypeAdapter(Annotated[Packet, Field(discriminator="kind")])


def decode(data: bytes) -> Packet | None:
    """Return None for anything else that shares the bus, such as a later version's packets."""
    try:
        return _PACKET.validate_json(data)
    except ValidationError:
        return None
