"""The query options of the two websocket routes."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self
from urllib.parse import parse_qsl

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from rtpitch.config import Focus, TrackerConfig
from rtpitch.notes import check_a4
from rtpitch.protocol.limits import MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, check_channel_name
from rtpitch.protocol.messages import Refusal

INTERIM, TALKERS, MASKS = "interim", "talkers", "masks"
FLAGS = frozenset({INTERIM, TALKERS, MASKS})
"""What a stream's tracker makes only while one of its clients, anywhere, asks for it."""

ChannelName = Annotated[str, AfterValidator(check_channel_name)]


def parse_query(query: str) -> dict[str, str]:
    options: dict[str, str] = {}
    for name, value in parse_qsl(query, keep_blank_values=True):
        if name in options:
            raise Refusal("bad_option", f"{name[:40]!r} is given twice")
        options[name] = value
    return options


class DeliveryOptions(BaseModel):
    """How a client of either route wants its frames. Each of `FLAGS` is a flag here."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    batch: int | None = Field(default=None, ge=1, le=100)
    interim: bool = False
    masks: bool = False
    talkers: bool = False
    notes: bool = False
    a4_hz: float = 440.0
    progress: bool = False

    @model_validator(mode="after")
    def _usable_a4(self) -> Self:
        check_a4(self.a4_hz)
        return self

    @property
    def extras(self) -> frozenset[str]:
        return frozenset(name for name in FLAGS if getattr(self, name))

    @classmethod
    def parse(cls, query: Mapping[str, str]) -> Self:
        try:
            return cls.model_validate({name: value for name, value in query.items() if name != "token"})
        except ValidationError as error:
            raise Refusal("bad_option", "; ".join(map(cls._explain, error.errors()[:3]))) from None

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        reason = problem["msg"].removeprefix("Value error, ")
        if not problem["loc"]:
            return reason
        name = problem["loc"][0][:40]
        if problem["type"] == "extra_forbidden":
            return f"unknown option {name!r}; the options are {', '.join(sorted(cls.model_fields))} and token"
        return f"{name}={problem['input'][:40]!r}: {reason[0].lower()}{reason[1:]}"


class ListenOptions(DeliveryOptions):
    channel: ChannelName | None = None


class TrackOptions(DeliveryOptions):
    sample_rate: int | None = Field(default=None, ge=MIN_SAMPLE_RATE, le=MAX_SAMPLE_RATE)
    encoding: Literal["s16le", "f32le", "mulaw", "alaw", "wav"] = "s16le"
    channels: int = Field(default=1, ge=1, le=MAX_CHANNELS)
    channel: int | None = Field(default=None, ge=0)
    publish: ChannelName | None = None

    method: str | None = None
    latency_ms: float | None = None
    fmin: float | None = None
    fmax: float | None = None
    voices: int | None = None
    floor_db: float | None = None
    focus: Focus | None = None

    @model_validator(mode="after")
    def _format_is_whole(self) -> Self:
        if self.encoding == "wav":  # Its header says the rest.
            return self
        if self.sample_rate is None:
            raise ValueError("sample_rate is required, as in /v1/track?sample_rate=48000")
        if self.channel is not None and self.channel >= self.channels:
            raise ValueError(f"channel={self.channel}: choose from 0 to {self.channels - 1}, or set channels")
        return self

    def tracker_options(self, defaults: Mapping[str, Any]) -> dict[str, Any]:
        """The stream's options over the server's, without those that only suit the server's method."""
        given = self.model_dump(include=set(TrackerConfig.model_fields), exclude_none=True)
        if self.method not in (None, TrackerConfig(**defaults).method):
            defaults = {name: defaults[name] for name in ("voices", "floor_db") if name in defaults}
        return {**defaults, **given}
