"""A real-time pitch tracker for one voice or two."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from rtpitch.casa.separator import Separation, Separator
    from rtpitch.casa.tracker import MaskTracker
    from rtpitch.config import TrackerConfig
    from rtpitch.errors import AudioWarning, DecodeError, ParameterError, RtpitchError
    from rtpitch.frame import Frame, Pitch
    from rtpitch.music.events import NoteEvent
    from rtpitch.music.tracker import NoteTracker
    from rtpitch.offline import track
    from rtpitch.results.loading import load
    from rtpitch.results.result import TrackResult
    from rtpitch.tracker import Tracker

__all__ = [
    "AudioWarning",
    "DecodeError",
    "Frame",
    "MaskTracker",
    "NoteEvent",
    "NoteTracker",
    "ParameterError",
    "Pitch",
    "RtpitchError",
    "Separation",
    "Separator",
    "TrackResult",
    "Tracker",
    "TrackerConfig",
    "load",
    "track",
]

# Loaded on first use, so that importing the package does not wait for numba.
_HOMES = {
    "AudioWarning": "errors",
    "DecodeError": "errors",
    "Frame": "frame",
    "MaskTracker": "casa.tracker",
    "NoteEvent": "music.events",
    "NoteTracker": "music.tracker",
    "ParameterError": "errors",
    "Pitch": "frame",
    "RtpitchError": "errors",
    "Separation": "casa.separator",
    "Separator": "casa.separator",
    "TrackResult": "results.result",
    "Tracker": "tracker",
    "TrackerConfig": "config",
    "load": "results.loading",
    "track": "offline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rtpitch' has no attribute {name!r}")
    return getattr(import_module(f"rtpitch.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
