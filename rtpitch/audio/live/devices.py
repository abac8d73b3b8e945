"""Finding input devices through PortAudio."""

from dataclasses import dataclass

from rtpitch.audio.live.portaudio import MicrophoneError, load_sounddevice

# Windows lists a microphone under each of these. MME, the default's, cuts names to 31 characters, and WDM-KS
# has names of its own and lists every jack.
_WINDOWS_APIS = ("MME", "Windows DirectSound", "Windows WASAPI", "Windows WDM-KS")


@dataclass(frozen=True)
class InputDevice:
    index: int
    name: str
    host_api: str
    channels: int
    sample_rate: int
    is_default: bool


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
    matches = _under_one_api(matches)
    if len({device.name for device in matches}) == 1:
        return matches[0]
    choices = ", ".join(f"{device.index} ({device.name})" for device in matches or devices)
    problem = "Several inputs match" if matches else "No input matches"
    raise MicrophoneError(f"{problem} {wanted!r}. Choose from: {choices}.")


class DeviceChoice:
    """Finds the same device each time, though numbers shift as devices come and go."""

    def __init__(self, wanted: int | str | None) -> None:
        self._wanted = wanted
        self._chosen: InputDevice | None = None
        self._place = self._twin_count = 0

    def find(self, devices: list[InputDevice]) -> InputDevice:
        if (chosen := self._chosen) is not None:
            twins = _twins(devices, chosen)
            if len(twins) >= self._twin_count:
                return twins[self._place]
            if twins:
                # Nothing tells identical microphones apart but their order.
                raise MicrophoneError(
                    f"Only {len(twins)} of the {self._twin_count} inputs called {chosen.name} can be found. "
                    "Plug in what is missing, so that the right one is known."
                )
            if str(self._wanted).isdecimal():
                raise MicrophoneError(f"The microphone ({chosen.name}) is gone. Plug it in again.")
        device = choose_device(devices, self._wanted)
        if self._wanted is not None:
            twins = _twins(devices, device)
            self._chosen, self._place, self._twin_count = device, twins.index(device), len(twins)
        return device


def _twins(devices: list[InputDevice], like: InputDevice) -> list[InputDevice]:
    return [device for device in devices if (device.name, device.host_api) == (like.name, like.host_api)]


def _under_one_api(matches: list[InputDevice]) -> list[InputDevice]:
    """On Windows, the matches under the first host API that finds the most, so that each is there once."""
    *usual, kernel_streaming = (
        [match for match in matches if match.host_api == api] for api in _WINDOWS_APIS
    )
    return max(usual, key=lambda found: len({device.name for device in found})) or kernel_streaming or matches
