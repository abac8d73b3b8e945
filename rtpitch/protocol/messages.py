"""Every JSON message of the protocol. Clients import this too, so it stays light."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from rtpitch import __version__
from rtpitch.config import Focus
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
    focus: Focus = "any"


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
    voice: Literal[1, 2] | None = Field(default=None, description="With `talkers` or `masks`: the talker.")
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


class Note(Model):
    """With `notes`: a note as it begins, while it lasts and when it ends. `note_off` is final."""

    type: Literal["note_on", "note_update", "note_off"]
    id: int = Field(ge=0, description="The same in all the messages of one note.")
    track: int = Field(description="The contour on which it began.")
    voice: Literal[1, 2] | None = Field(description="With `talkers` or `masks`: the talker.")
    start: float
    end: float
    hz: float = Field(gt=0, description="The centre, without vibrato or scoop.")
    midi: int
    name: str
    cents: float
    level_db: float
    vibrato_hz: float | None
    vibrato_cents: float | None = Field(description="How far the vibrato swings to either side.")


class Preparing(Model):
    """With `progress`: the server must compile before it can say `hello`."""

    type: Literal["preparing"] = "preparing"
    message: str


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


class Pause(Model):
    """From a pusher: no audio for now, on purpose. The next audio ends the pause."""

    type: Literal["pause"] = "pause"


Message = Annotated[
    Hello
    | FrameMessage
    | Frames
    | Interim
    | Note
    | Preparing
    | Gap
    | Status
    | WarningMessage
    | Error
    | End
    | Pause,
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


def ends_notes(message: object) -> bool:
    """Whether the frames break off at this message, so that no note may still be sounding."""
    is_break = isinstance(message, Gap | Hello | End | Error)
    return is_break or (isinstance(message, Status) and message.state != "live")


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
