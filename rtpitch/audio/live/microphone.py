"""A microphone as a live source that outlasts being unplugged."""

import contextlib
import itertools
import sys
import threading
import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from rtpitch.audio.live import devices, portaudio
from rtpitch.audio.live.clock import LossDetector
from rtpitch.audio.live.devices import DeviceChoice, InputDevice
from rtpitch.audio.live.portaudio import MicrophoneError
from rtpitch.audio.live.ring import RingBuffer
from rtpitch.audio.live.source import Capture, Notice, Opened, Skipped, Status

_RING_S = 0.6
_FIRST_AUDIO_TIMEOUT_S = 4.0  # A suspended sound server can take 2 s to wake.
_AUDIO_TIMEOUT_S = 1.0
_RETRY_S = 1.0
_POLL_S = 0.05
_ONLY_ZEROS_S = 1.5  # A working microphone always has some noise.
_PERMISSION_SETTINGS = {
    "darwin": " (System Settings > Privacy & Security > Microphone)",
    "win32": " (Settings > Privacy & security > Microphone)",
}


class Microphone:
    """An input device, opened at its own rate.

    Args:
        device: A number or words of a name, as `rtpitch devices` lists them. None is the default input.
        channel: An input of the device, counted from 0, that must be among those opened.
        rescan: After a failure, restart PortAudio so that it finds devices plugged in since. Pass
            False if the program has other PortAudio streams, which a restart would close.
    """

    def __init__(
        self, device: int | str | None = None, *, channel: int | None = None, rescan: bool = True
    ) -> None:
        self.sample_rate: int | None = None
        self._choice = DeviceChoice(device)
        self._least_channels = (channel or 0) + 1
        self._rescan = rescan

    def capture(self, stop: threading.Event) -> Capture:
        """Yield audio until `stop` is set. While there is no device, say why and keep trying."""
        self.sample_rate = None
        heard_until = 0.0
        problem = None
        while not stop.is_set():
            try:
                if problem is not None and self._rescan:
                    portaudio.call(portaudio.rescan, stop)
                with contextlib.closing(self._open(stop)) as recording:
                    if not recording.wait_for_audio(stop):
                        return
                    if recording.sample_rate != self.sample_rate:
                        self.sample_rate = recording.sample_rate
                        yield Opened(recording.sample_rate)
                    else:
                        away_s = max(0.0, recording.began - heard_until)
                        yield Skipped(round(away_s * recording.sample_rate), "source_lost")
                    problem = None
                    yield Status("live", f"Listening to {recording.name}.")
                    yield from _noticing_zeros(recording.audio(stop), recording)
                    if not stop.is_set():
                        # Opening the gap now releases the frames still owed, before they go stale.
                        yield Skipped(recording.sample_rate // 100, "source_lost")
                        heard_until = recording.heard_until + 0.01
                        # Said before the stream is closed, which can be slow once its device has gone.
                        problem = f"The microphone ({recording.name}) stopped sending audio."
                        yield Status("lost", problem)
            except MicrophoneError as error:
                if str(error) != problem and not stop.is_set():
                    problem = str(error)
                    yield Status("lost", problem)
                stop.wait(_RETRY_S)

    def _open(self, stop: threading.Event | None = None) -> "_Recording":
        device = self._choice.find(portaudio.call(devices.input_devices, stop))
        if device.channels < self._least_channels:
            raise MicrophoneError(f"{device.name} has only channels 0 to {device.channels - 1}.")
        # Keeping the last rate keeps the timeline. Stereo comes first, as the voice may be on either side.
        rates = dict.fromkeys([self.sample_rate or device.sample_rate, device.sample_rate, 48_000, 44_100])
        counts = [
            count
            for count in dict.fromkeys([2, self._least_channels, device.channels])
            if self._least_channels <= count <= device.channels
        ]
        refusals: dict[str, list[str]] = {}
        for rate, channels in itertools.product(rates, counts):
            try:
                with portaudio.muted_stderr():
                    opening = partial(_Recording, device, rate, channels)
                    return portaudio.call(opening, stop, undo=lambda late: late.release())
            except portaudio.load_sounddevice().PortAudioError as error:
                refusals.setdefault(str(error), []).append(f"{rate} Hz with {channels} ch")
        tried = " ".join(f"Tried {', '.join(settings)}: {error}." for error, settings in refusals.items())
        raise MicrophoneError(
            f"Cannot open the microphone ({device.name}, {device.host_api}); it may be unplugged or in use, "
            f"or {_lacks_permission()}. {tried}"
        )


def _lacks_permission() -> str:
    where = _PERMISSION_SETTINGS.get(sys.platform, "")
    return f"this program or its terminal may lack permission to use it{where}"


def _noticing_zeros(
    audio: Iterator[np.ndarray | Skipped], recording: "_Recording"
) -> Iterator[np.ndarray | Skipped | Notice]:
    """macOS opens a microphone that has been denied, and fills its blocks with zeros."""
    zeros = 0
    for item in audio:
        yield item
        if isinstance(item, np.ndarray):
            if item.any():
                break
            if (zeros := zeros + len(item)) >= _ONLY_ZEROS_S * recording.sample_rate:
                silent = f"The microphone ({recording.name}) sends only zeros"
                yield Notice(f"{silent}. It may be muted, or {_lacks_permission()}.")
                break
    yield from audio


class _Recording:
    """One open PortAudio stream."""

    def __init__(self, device: InputDevice, sample_rate: int, channels: int) -> None:
        self.name = device.name
        self.sample_rate = sample_rate
        self.began = self.heard_until = 0.0
        self._ring = RingBuffer(round(_RING_S * sample_rate), channels)
        self._losses = LossDetector(sample_rate)
        self._stream = portaudio.load_sounddevice().InputStream(
            device=device.index,
            samplerate=sample_rate,
            channels=channels,
            dtype="float32",
            blocksize=sample_rate // 100,
            latency="low",
            callback=self._copy,
        )
        try:
            self._stream.start()
        except BaseException:
            self.release()
            raise

    def _copy(self, block: np.ndarray, _count: int, _times: Any, flags: Any) -> None:
        if flags.input_overflow:
            self._losses.note_overflow()
        self._ring.write(block)

    def wait_for_audio(self, stop: threading.Event) -> bool:
        """Return False if stopped first."""
        deadline = time.monotonic() + _FIRST_AUDIO_TIMEOUT_S
        while not stop.is_set():
            self._ring.wait(_POLL_S)
            count, arrival = self._ring.latest
            if count:
                self.began = self.heard_until = arrival - count / self.sample_rate
                return True
            if time.monotonic() > deadline:
                raise MicrophoneError(f"The microphone ({self.name}) opened but sends no audio.")
        return False

    def audio(self, stop: threading.Event) -> Iterator[np.ndarray | Skipped]:
        """Yield what is recorded until the device falls silent or `stop` is set."""
        seen = idle_polls = 0
        # Polls are counted, not timed, so that a stall of this process is not blamed on the device.
        while not stop.is_set() and idle_polls * _POLL_S < _AUDIO_TIMEOUT_S:
            self._ring.wait(_POLL_S)
            count, arrival = self._ring.latest
            if count == seen:
                idle_polls += 1
                continue
            seen, idle_polls = count, 0
            lost_by_device = self._losses.check(count, arrival)
            if lost_by_device is None:
                continue
            lost_by_us, block = self._ring.read()
            if lost := lost_by_device + lost_by_us:
                yield Skipped(lost, "overrun")
            self.heard_until = arrival
            yield block

    def close(self) -> None:
        portaudio.close(self.release)

    def release(self) -> None:
        """Only for PortAudio's thread, as is making a recording."""
        self._stream.close(ignore_errors=True)
