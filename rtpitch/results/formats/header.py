"""The header of JSON lines and NumPy archives: where the frames came from."""

import json
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rtpitch import __version__
from rtpitch.errors import DecodeError
from rtpitch.results.arrays import Provenance

# Raised only when an old reader would misread a new file. Added fields and line types do not raise it.
FORMAT_VERSION = 1
_MOST_CHANNELS = 1024


class Stored(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Settings(Stored):
    """Only their types, because a later release may have other methods, ranges and settings."""

    model_config = ConfigDict(strict=True)

    method: str = ""
    focus: str = ""
    latency_ms: float = 0
    fmin: float = 0
    fmax: float = 0
    voices: float = Field(default=2, multiple_of=1)
    floor_db: float = 0


class _Header(Stored):
    format_version: int = Field(default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    source: str | None = None
    sample_rate: int = Field(gt=0)
    audio_channel: int | None = Field(default=None, ge=0)
    audio_track: int | None = Field(default=None, ge=0)
    settings: _Settings
    talkers: bool = False
    centres_hz: tuple[float, ...] | None = Field(default=None, min_length=1, max_length=_MOST_CHANNELS)


_S = TypeVar("_S", bound=Stored)


def header_text(provenance: Provenance) -> str:
    fields = {
        "type": "header",
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "source": provenance.source,
        "sample_rate": provenance.sample_rate,
        "audio_channel": provenance.channel,
        "settings": provenance.settings,
    }
    optional = {
        "audio_track": provenance.audio_track,
        "talkers": provenance.talkers or None,
        "centres_hz": provenance.centres_hz,
    }
    fields |= {name: value for name, value in optional.items() if value is not None}
    return json.dumps(fields, separators=(",", ":"))


def read_header(place: str, message: dict[str, Any]) -> Provenance:
    """`place` says where it is, for errors."""
    version = message.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DecodeError(
            f"{place}: format version {version!r}, but this rtpitch reads {FORMAT_VERSION}; upgrade it"
        )
    found = validate(_Header, place, message)
    return Provenance(
        found.source,
        found.sample_rate,
        found.audio_channel,
        message["settings"],
        audio_track=found.audio_track,
        talkers=found.talkers,
        centres_hz=found.centres_hz,
    )


def parse_object(place: str, text: str) -> dict[str, Any]:
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        message = None
    if not isinstance(message, dict):
        raise DecodeError(
            f"{place}: not one whole JSON object, so cut short or not JSON lines: {text[:30]!r}"
        )
    return message


def validate(model: type[_S], place: str, message: Any) -> _S:
    try:
        return model.model_validate(message)
    except ValidationError as error:
        first = error.errors()[0]
        reason = "Input should be an object" if first["type"] == "model_type" else first["msg"]
        raise DecodeError(f"{place}: {'.'.join(map(str, first['loc'])) or 'frames'}: {reason}") from None
