"""Reads saved frames back."""

import io
import json
import os
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from rtpitch.errors import DecodeError
from rtpitch.frame import Frame
from rtpitch.results.arrays import Provenance
from rtpitch.results.formats.jsonl import FORMAT_VERSION
from rtpitch.results.result import ResultBuilder, TrackResult

_MAX_LINE_LENGTH = 1 << 20


class _Line(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class _Header(_Line):
    format_version: int = Field(default=FORMAT_VERSION, ge=1, le=FORMAT_VERSION)
    source: str | None = None
    sample_rate: int = Field(gt=0)
    audio_channel: int | None = Field(default=None, ge=0)
    settings: dict[str, Any]


class _Pitch(_Line):
    hz: float = Field(gt=0)
    confidence: float = Field(ge=0, le=1)
    track: int = Field(ge=0, lt=1 << 53)


class _Frame(_Line):
    index: int = Field(ge=0, lt=1 << 53)
    level_db: float
    pitches: list[_Pitch] = Field(max_length=2)


_L = TypeVar("_L", bound=_Line)


def load(path: str | os.PathLike[str], *, source: str | None = None) -> TrackResult:
    """Read the JSON lines of `rtpitch track` or `TrackResult.save`, or messages saved from the service.

    `source` picks one recording, by the name in its header, from a file that holds several.
    Raises DecodeError, naming the line, if the file is damaged.
    """
    builder, chosen, last_index = ResultBuilder(), None, -1
    sources: list[str | None] = []
    wanted = False
    for place, message in _messages(path):
        kind = message.get("type")
        # Unknown types are passed over, so a frame with a damaged type would vanish unnoticed.
        if not isinstance(kind, str) or ("pitches" in message and kind != "frame"):
            raise DecodeError(f'{place}: "type" is {kind!r}, where rtpitch writes "frame" or "header"')
        if kind == "header" or (kind == "hello" and message.get("settings")):
            found = _read_header(place, message)
            sources.append(found.source)
            wanted = source in (None, found.source)
            if wanted and chosen is not None:
                raise DecodeError(
                    f"{place}: a second recording starts; pick one, as in source={found.source!r}"
                )
            chosen = found if wanted else chosen
        elif kind == "frame" and not sources:
            raise DecodeError(f"{place}: a frame comes before any header; keep the first line of the output")
        elif kind in ("frame", "frames") and wanted:
            batch = message.get("frames") if kind == "frames" else [message]
            for entry in batch if isinstance(batch, list) else [batch]:
                frame = Frame.from_dict(_validate(_Frame, place, entry).model_dump())
                if frame.index <= last_index:
                    raise DecodeError(f"{place}: frame {frame.index} comes after frame {last_index}")
                last_index = frame.index
                builder.add([frame])
    if chosen is None:
        raise DecodeError(
            f"{path}: has no source {source!r}, only {sources}" if sources else f"{path}: has no header"
        )
    return builder.build(chosen)


def _read_header(place: str, message: dict[str, Any]) -> Provenance:
    version = message.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DecodeError(
            f"{place}: format version {version!r}, but this rtpitch reads {FORMAT_VERSION}; upgrade it"
        )
    found = _validate(_Header, place, message)
    return Provenance(found.source, found.sample_rate, found.audio_channel, found.settings)


def _validate(model: type[_L], place: str, message: Any) -> _L:
    try:
        return model.model_validate(message)
    except ValidationError as error:
        first = error.errors()[0]
        raise DecodeError(
            f"{place}: {'.'.join(map(str, first['loc'])) or 'frames'}: {first['msg']}"
        ) from None


def _messages(path: str | os.PathLike[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each line's place, for errors, and its object."""
    with open(path, "rb") as file:
        # PowerShell's `>` writes UTF-16, and Notepad may add a byte-order mark.
        encoding = json.detect_encoding(file.peek(4)[:4])
        text = io.TextIOWrapper(file, encoding, errors="replace")
        for number, line in enumerate(iter(lambda: text.readline(_MAX_LINE_LENGTH), ""), 1):
            place = f"{path}, line {number}"
            # Joined files each bring their own mark, and DOS ends a file with Ctrl-Z.
            if not (line := line.strip().strip("\ufeff\x1a")):
                continue
            try:
                message = json.loads(line)
            except (ValueError, RecursionError):
                message = None
            if not isinstance(message, dict):
                raise DecodeError(
                    f"{place}: not one whole JSON object, so cut short or not JSON lines: {line[:30]!r}"
                )
            yield place, message
