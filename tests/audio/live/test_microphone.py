"""Kinds of device that a test machine does not have, played by a stand-in for sounddevice."""

import contextlib
import sys
import threading
import time
import types

import numpy as np
import pytest

from rtpitch.audio.live.devices import InputDevice, MicrophoneError, choose_device
from rtpitch.audio.live.microphone import Microphone
from rtpitch.audio.live.tracking import Gap, Started, Status, Tracked, track_live
from tests.support import cents, tone


class FakeSoundDevice:
    """One card that opens only at its own rate and channel count, with a tone on its last channel."""

    class PortAudioError(Exception):
        pass

    _initialized = 0
    default = types.SimpleNamespace(device=(0, 0))

    def __init__(self, rate=48_000, channels=2):
        self.rate, self.channels, self.open_streams = rate, channels, 0
        self.plugged_in = self._listed = True

    def _initialize(self):
        self._listed = self.plugged_in

    def query_hostapis(self, _):
        return {"name": "ALSA"}

    def query_devices(self):
        card = {"index": 0, "name": "USB", "hostapi": 0, "default_samplerate": self.rate}
        return [card | {"max_input_channels": self.channels}] if self._listed else []

    def InputStream(self, samplerate, channels, callback, **_):
        if not self.plugged_in or (samplerate, channels) != (self.rate, self.channels):
            raise self.PortAudioError("Invalid number of channels")
        closed, block = threading.Event(), np.zeros((samplerate // 100, channels), np.float32)
        block[:, -1] = tone(200, 0.01, samplerate)

        def record():
            due = time.monotonic()
            while self.plugged_in and not closed.wait((due := due + 0.01) - time.monotonic()):
                callback(block, len(block), None, types.SimpleNamespace(input_overflow=False))

        def close(ignore_errors):
            self.open_streams -= 1
            closed.set()

        self.open_streams += 1
        return types.SimpleNamespace(start=threading.Thread(target=record, daemon=True).start, close=close)


@contextlib.contextmanager
def listening(monkeypatch, card):
    monkeypatch.setitem(sys.modules, "sounddevice", card)
    with contextlib.closing(track_live(Microphone())) as events:
        yield events
    assert card is None or card.open_streams == 0


def first(events, kind, condition=lambda _: True):
    return next(event for event in events if isinstance(event, kind) and condition(event))


@pytest.mark.parametrize(("rate", "channels"), [(48_000, 2), (16_000, 1), (44_100, 6)])
def test_a_device_with_one_format_opens(monkeypatch, rate, channels):
    with listening(monkeypatch, FakeSoundDevice(rate, channels)) as events:
        assert first(events, Started).tracker.sample_rate == rate
        frame = first(events, Tracked, lambda event: event.frames[-1].index > 20).frames[-1]
    assert abs(cents(frame.pitches[0].hz, 200)) < 10


def test_a_caller_that_stalls_gets_a_gap_and_then_the_present(monkeypatch):
    with listening(monkeypatch, FakeSoundDevice()) as events:
        last = first(events, Tracked).frames[-1].index
        time.sleep(1)
        gap = first(events, Gap)
        assert (gap.reason, first(events, Tracked).frames[0].index) == ("overrun", gap.last + 1)
    assert gap.last >= last + 90


def test_a_device_that_returns_at_another_rate_starts_a_new_stream(monkeypatch):
    card = FakeSoundDevice()
    with listening(monkeypatch, card) as events:
        first(events, Tracked)
        card.plugged_in = False
        first(events, Status, lambda status: status.state == "lost" and "Plug one in" in status.message)
        card.plugged_in, card.rate = True, 16_000
        assert first(events, Started).tracker.sample_rate == 16_000
        assert first(events, Tracked).frames[0].index == 0


def test_without_portaudio_it_says_what_to_install(monkeypatch):
    with listening(monkeypatch, None) as events:
        assert "libportaudio2" in first(events, Status).message


def test_a_device_is_chosen_by_number_or_name():
    names = ["USB Mic", "USB Mic Pro", "Built-in"]
    devices = [InputDevice(n + 3, name, "ALSA", 2, 48_000, n == 2) for n, name in enumerate(names)]
    assert [choose_device(devices, wanted).index for wanted in (None, 4, "4", "usb mic", "PRO usb")] == [
        5,
        4,
        4,
        3,
        4,
    ]
    with pytest.raises(MicrophoneError, match=r"Several .* 3 \(USB Mic\), 4 \(USB Mic Pro\)\.$"):
        choose_device(devices, "usb")
    with pytest.raises(MicrophoneError, match=r"No input .*Built-in"):
        choose_device(devices, "9")
