"""Every JSON message of the protocol. Clients import this too, so it stays light."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from rtpitch import __version__
from rtpitch.errors import RtpitchError

if TYPE_CHECKING:
    from rtpitch.tracker import Tracker

PROTOCOL_VERSION = 1

ErrorCode = Literal[
    "bad_option",
    "bad_message",
    "message_too_large",
    "unauthorized",
    "forbidden",
    "not_found",
    "channel_taken",
    "idle_timeout",
    "too_many_streams",
    "too_many_listeners",
    "shutting_down",
    "internal",
]


class Model(BaseModel):
    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)


class Settings(Model):
    """The tracker's settings in force."""

    method: str
    latency_ms: float
    fmin: float
    fmax: float
    voices: int
    floor_db: float


class Hello(Model):
    """The first message, repeated when a new stream starts on a channel. Null: no publisher yet."""

    type: Literal["hello"] = "hello"
    protocol: int = PROTOCOL_VERSION
    version: str = __version__
    channel: str | None = None
    sample_rate: int | None = None
    latency_ms: float | None = None
    settings: Settings | None = None
    centres_hz: list[float] | None = Field(default=None, description="With `masks`: the auditory channels.")


class PitchEntry(Model):
    """One voice in one frame."""

    hz: float = Field(gt=0)
    confidence: float = Field(ge=0, le=1)
    track: int
    voice: Literal[1, 2] | None = Field(default=None, description="With `masks`: the talker.")
    mask: str | None = Field(default=None, description="With `masks`: base64, a byte a channel, 255 for all.")

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)


class FrameMessage(Model):
    """The pitches around `time` seconds, most confident first."""

    type: Literal["frame"] = "frame"
    index: int = Field(ge=0)
    time: float
    level_db: float
    pitches: list[PitchEntry] = Field(max_length=2)
    cochleagram: str | None = Field(
        default=None, description="With `masks`: base64, a byte a channel, in steps of -0.5 dBFS."
    )
    final: bool = Field(default=True, description="False inside `interim`; otherwise left out.")

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)


class Frames(Model):
    """Consecutive final frames, for clients that asked for `batch`."""

    type: Literal["frames"] = "frames"
    frames: list[FrameMessage]


class Interim(Model):
    """Best guesses for frames that are not yet final. It replaces the previous `interim`."""

    type: Literal["interim"] = "interim"
    frames: list[FrameMessage]


class Gap(Model):
    """Frames `first` to `last`, inclusive, will never come."""

    type: Literal["gap"] = "gap"
    first: int
    last: int
    reason: Literal["slow_client", "overrun", "source_lost", "relay"]


class Status(Model):
    """The state of a channel's source."""

    type: Literal["status"] = "status"
    state: Literal["waiting", "live", "lost", "ended"]
    message: str


class WarningMessage(Model):
    """Something is wrong with the audio, but the stream goes on."""

    type: Literal["warning"] = "warning"
    code: Literal["bad_audio"] = "bad_audio"
    message: str


class Error(Model):
    """Why the server is about to close the connection."""

    type: Literal["error"] = "error"
    code: ErrorCode
    message: str


class End(Model):
    """From a pusher: no more audio. From the server: no more frames."""

    type: Literal["end"] = "end"


Message = Annotated[
    Hello | FrameMessage | Frames | Interim | Gap | Status | WarningMessage | Error | End,
    Field(discriminator="type"),
]
MESSAGE: TypeAdapter[Message] = TypeAdapter(Message)


def hello_of(tracker: "Tracker", channel: str | None) -> Hello:
    return Hello(
        channel=channel,
        sample_rate=tracker.sample_rate,
        latency_ms=tracker.latency_ms,
        settings=Settings(**tracker.config.model_dump()),
    )


def schema() -> dict[str, Any]:
    """Return the JSON Schema that every message satisfies."""
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"rtpitch protocol {PROTOCOL_VERSION}",
        **MESSAGE.json_schema(mode="serialization"),
    }


class Refusal(RtpitchError):
    """Ends one connection or request with an `error` message."""

    def __init__(self, code: ErrorCode, message: str) -> None:
        super().__init__(message)
        self.error = Error(code=code, message=message)
