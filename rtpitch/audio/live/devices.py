"""Finding input devices through PortAudio."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType

from rtpitch.errors import RtpitchError


class MicrophoneError(RtpitchError):
    """No usable input. The message says what to install, plug in or choose."""


@dataclass(frozen=True)
class InputDevice:
    index: int
    name: str
    host_api: str
    channels: int
    sample_rate: int
    is_default: bool


def load_sounddevice() -> ModuleType:
    """Import sounddevice, which loads PortAudio, only once a device is wanted."""
    try:
        import sounddevice
    except Exception as error:  # OSError without the library; its own error if that fails to start.
        raise MicrophoneError(
            f"The microphone needs PortAudio ({error}). Install it with `apt install libportaudio2`, "
            "`dnf install portaudio` or `brew install portaudio`."
        ) from None
    return sounddevice


@contextlib.contextmanager
def muted_stderr() -> Iterator[None]:
    """Hide the lines that ALSA and PortAudio print, dozens at a time, for each failure to open."""
    with contextlib.ExitStack() as undo:
        with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
            saved = os.dup(2)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 2)
            os.dup2(nowhere.fileno(), 2)
        yield


def rescan() -> None:
    """Make PortAudio notice devices that came or went. This closes every stream in the process."""
    sounddevice = load_sounddevice()
    # PortAudio lists devices only as it starts, and sounddevice has no public way to restart it.
    if sounddevice._initialized:
        sounddevice._terminate()
    try:
        sounddevice._initialize()
    except sounddevice.PortAudioError as error:
        raise MicrophoneError(f"PortAudio did not start: {error}") from None


def input_devices() -> list[InputDevice]:
    """Return every device that can record, or raise `MicrophoneError` if there is none."""
    sounddevice = load_sounddevice()
    default = sounddevice.default.device[0]
    devices = [
        InputDevice(
            index=device["index"],
            name=device["name"],
            host_api=sounddevice.query_hostapis(device["hostapi"])["name"],
            channels=device["max_input_channels"],
            sample_rate=round(device["default_samplerate"]),
            is_default=device["index"] == default,
        )
        for device in sounddevice.query_devices()
        if device["max_input_channels"] > 0
    ]
    if not devices:
        raise MicrophoneError("No microphone was found. Plug one in, or try `rtpitch serve --source demo`.")
    return devices


def choose_device(devices: list[InputDevice], wanted: int | str | None) -> InputDevice:
    """Pick a device by number, or by words of its name in any case. None picks the default."""
    if wanted is None:
        return next((device for device in devices if device.is_default), devices[0])
    text = str(wanted).casefold()
    if text.isdecimal():
        matches = [device for device in devices if device.index == int(text)]
    else:
        matches = [device for device in devices if device.name.casefold() == text] or [
            device
            for device in devices
            if all(word in f"{device.name} {device.host_api}".casefold() for word in text.split())
        ]
    if len({device.name for device in matches}) == 1:
        return matches[0]
    choices = ", ".join(f"{device.index} ({device.name})" for device in matches or devices)
    problem = "Several inputs match" if matches else "No input matches"
    raise MicrophoneError(f"{problem} {wanted!r}. Choose from: {choices}.")
