"""Kinds of device that a test machine does not have, played by a stand-in for sounddevice."""

import contextlib
import itertools
import sys
import threading
import time
import types

import numpy as np
import pytest

from rtpitch.audio.live import portaudio
from rtpitch.audio.live.devices import DeviceChoice, InputDevice, MicrophoneError, choose_device
from rtpitch.audio.live.microphone import Microphone
from rtpitch.audio.live.tracking import Gap, Notice, Started, Status, Tracked, track_live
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
        self.gain, self.answers = 1, threading.Event()
        self.answers.set()

    def _initialize(self):
        self._listed = self.plugged_in

    def query_hostapis(self, _):
        return {"name": "ALSA"}

    def query_devices(self):
        card = {"index": 0, "name": "USB", "hostapi": 0, "default_samplerate": self.rate}
        return [card | {"max_input_channels": self.channels}] if self._listed else []

    def InputStream(self, samplerate, channels, callback, **_):
        self.answers.wait()
        if not self.plugged_in or (samplerate, channels) != (self.rate, self.channels):
            raise self.PortAudioError("Invalid number of channels")
        closed, block = threading.Event(), np.zeros((samplerate // 100, channels), np.float32)
        block[:, -1] = tone(200, 0.01, samplerate)

        def record():
            due = time.monotonic()
            while self.plugged_in and not closed.wait((due := due + 0.01) - time.monotonic()):
                callback(self.gain * block, len(block), None, types.SimpleNamespace(input_overflow=False))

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


def on_windows(*names):
    """Microphones as PortAudio lists them there."""
    listed = [("MME", "Microsoft Sound Mapper - Input"), *[("MME", name[:31]) for name in names]]
    listed += [(api, name) for api in ("Windows DirectSound", "Windows WASAPI") for name in names]
    listed += [("Windows WDM-KS", f"{jack} (USB Audio)") for jack in ("Microphone", "Line")]
    return [InputDevice(n, name, api, 2, 44_100, n == 1) for n, (api, name) in enumerate(listed)]


def test_on_windows_one_microphone_under_four_host_apis_is_one_choice():
    devices = on_windows("Microphone Array (Realtek(R) Audio)", "Microphone (USB Audio CODEC Interface)")
    chosen = [choose_device(devices, words) for words in ("usb", "usb interface", "usb wasapi", "line")]
    assert [device.index for device in chosen] == [2, 4, 6, 8]


def test_on_windows_two_microphones_are_told_apart_even_if_their_short_names_agree():
    devices = on_windows("Microphone (USB Audio Interface A)", "Microphone (USB Audio Interface B)")
    with pytest.raises(MicrophoneError, match=r"Several .*: 3 \(.* A\)\), 4 \(.* B\)\)\.$"):
        choose_device(devices, "usb")


def on_macos(*names):
    return [InputDevice(n, name, "Core Audio", 2, 48_000, n == 0) for n, name in enumerate(names)]


def test_a_reopened_device_keeps_its_host_api():
    choice = DeviceChoice(3)
    assert choice.find(on_windows("Yeti")).host_api == "Windows WASAPI"
    again = choice.find(on_windows("Webcam", "Yeti"))
    assert (again.name, again.host_api) == ("Yeti", "Windows WASAPI")


@pytest.mark.parametrize(("wanted", "place"), [(0, 0), (1, 1), ("yeti", 0)])
def test_a_reopened_device_is_never_its_twin(wanted, place):
    choice = DeviceChoice(wanted)
    assert choice.find(on_macos("Yeti", "Yeti")).index == place
    with pytest.raises(MicrophoneError, match="1 of the 2"):
        choice.find(on_macos("Yeti"))
    assert choice.find(on_macos("AirPods", "Yeti", "Yeti")).index == place + 1


def test_words_follow_a_device_that_returns_renamed_and_a_number_follows_no_other():
    by_words, by_number = DeviceChoice("usb"), DeviceChoice(0)
    for choice in (by_words, by_number):
        choice.find(on_macos("USB (hw:1,0)"))
    assert by_words.find(on_macos("Built-in", "USB (hw:2,0)")).index == 1
    with pytest.raises(MicrophoneError, match="is gone"):
        by_number.find(on_macos("Built-in"))


def test_a_refusal_names_the_settings_tried(monkeypatch):
    card = FakeSoundDevice(96_000, 4)
    card.plugged_in = False
    with listening(monkeypatch, card) as events:
        message = first(events, Status).message
    assert all(f"{rate} Hz with {count} ch" in message for rate in (96_000, 44_100) for count in (1, 2, 4))
    assert "Invalid number of channels" in message
    assert "permission" in message


def test_a_denied_microphone_is_named_once_and_a_pause_never(monkeypatch):
    card = FakeSoundDevice()
    card.gain = 0
    monkeypatch.setattr("rtpitch.audio.live.microphone._ONLY_ZEROS_S", 0.1)

    def notices(events, count):
        return [event.message for event in itertools.islice(events, count) if isinstance(event, Notice)]

    with listening(monkeypatch, card) as events:
        first(events, Started)
        with monkeypatch.context() as on_a_mac:
            on_a_mac.setattr(sys, "platform", "darwin")
            (message,) = notices(events, 40)
    assert "permission" in message and "Privacy & Security" in message
    card.gain = 1
    with listening(monkeypatch, card) as events:
        first(events, Tracked)
        card.gain = 0
        assert notices(events, 40) == []


def test_an_opening_that_hangs_is_given_up_and_closed_if_it_ever_ends(monkeypatch):
    card = FakeSoundDevice()
    card.answers.clear()
    monkeypatch.setattr(portaudio, "_ANSWER_S", 0.3)
    with listening(monkeypatch, card) as events:
        assert "does not answer" in first(events, Status).message
        card.answers.set()
        first(events, Tracked)
        assert card.open_streams == 1
