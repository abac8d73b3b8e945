"""From a pusher's bytes to blocks of samples, in whatever form they really have. It does no I/O."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rtpitch.audio.pcm import PcmFormat
from rtpitch.audio.signatures import MAGIC_BYTES, format_of
from rtpitch.audio.wav import WavDecoder, is_wav
from rtpitch.errors import DecodeError
from rtpitch.protocol.limits import MAX_CHANNELS, MAX_SAMPLE_RATE, MIN_SAMPLE_RATE
from rtpitch.protocol.messages import Refusal
from rtpitch.protocol.options import TrackOptions
from rtpitch.server.wrong_encoding import EncodingCheck

# The tracker takes these as they are.
_DTYPES: dict[str, np.dtype] = {"s16le": np.dtype("<i2"), "f32le": np.dtype("<f4")}


class Intake:
    """Its methods raise `Refusal` for audio that cannot be tracked."""

    def __init__(self, options: TrackOptions, on_warning: Callable[[str], None]) -> None:
        self.sample_rate = options.sample_rate
        """That of a WAV's header, once there is one. Until then it may be None."""
        self._options = options
        self._on_warning = on_warning
        self._start = b""  # Until there is enough to tell a file from samples.
        self._pending = bytearray()
        self._wav: WavDecoder | None = None
        self._format: PcmFormat | None = None
        self._mono_type: np.dtype | None = None
        self._check: EncodingCheck | None = None
        self._stride, self._bytes_per_s = 1, 1

    @property
    def waiting_s(self) -> float:
        return len(self._pending) / self._bytes_per_s

    @property
    def has_samples(self) -> bool:
        return len(self._pending) >= self._stride

    def add(self, data: bytes) -> None:
        if self._wav:
            self._decode_wav(partial(self._wav.feed, data))
        elif self._format:
            self._pending += data
            if self._check and not self._check.hear(data):
                self._check = None
        else:
            self._start += data
            if len(self._start) >= MAGIC_BYTES:
                self._recognise()

    def pass_through(self, data: bytes, most_s: float) -> np.ndarray | None:
        """`add` and `take` in one, for whole mono samples when none wait. Otherwise it does nothing."""
        size = len(data)
        if (
            self._mono_type is None
            or self._pending
            or size % self._stride
            or size > most_s * self._bytes_per_s
        ):
            return None
        if self._check and not self._check.hear(data):
            self._check = None
        return np.frombuffer(data, self._mono_type)

    def end(self) -> None:
        """No more bytes will come."""
        if self._start:
            self._recognise()
        if self._wav:
            self._decode_wav(self._wav.finish)
        if self._check:
            self._check.finish()

    def take(self, seconds: float) -> np.ndarray:
        """Up to this much audio. Call it only if `has_samples`."""
        assert self._format is not None
        pending, stride, pcm = self._pending, self._stride, self._format
        size = min(len(pending), int(seconds * self._bytes_per_s)) // stride * stride
        block = pending[:size]
        del pending[:size]
        if pcm.encoding not in _DTYPES:
            return pcm.decode(block)
        samples = np.frombuffer(block, _DTYPES[pcm.encoding])
        return samples if pcm.channels == 1 else samples.reshape(-1, pcm.channels)

    def check_remainder(self) -> None:
        if self._pending:
            self._on_warning("The audio ended part-way through a sample; check `encoding` and `channels`.")

    def _recognise(self) -> None:
        options, start, self._start = self._options, self._start, b""
        magic = start[:MAGIC_BYTES]
        if is_wav(magic):
            self._wav = WavDecoder(lambda message: self._on_warning(f"The WAV that was pushed: {message}"))
        elif kind := format_of(magic):
            remedy = "decode it first, as in `ffmpeg -i FILE -f wav -`, and push that with encoding=wav"
            raise Refusal("bad_message", f"The audio is a file in the format {kind}, not samples; {remedy}.")
        elif options.encoding == "wav" or options.sample_rate is None:
            raise Refusal("bad_message", "With encoding=wav the audio must begin with a WAV header.")
        else:
            self._use(PcmFormat(options.sample_rate, options.channels, options.encoding))
            self._mono_type = _DTYPES.get(options.encoding) if options.channels == 1 else None
            self._check = EncodingCheck(
                options.sample_rate, options.channels, options.encoding, magic, self._on_warning
            )
        self.add(start)

    def _use(self, pcm: PcmFormat) -> None:
        self._format, self.sample_rate = pcm, pcm.sample_rate
        self._stride, self._bytes_per_s = pcm.stride, pcm.stride * pcm.sample_rate

    def _decode_wav(self, decode: Callable[[], np.ndarray]) -> None:
        try:
            samples = decode()
        except DecodeError as error:
            raise Refusal("bad_message", f"The audio cannot be decoded: {error}.") from None
        if self._format is None and self._wav and self._wav.format:
            self._obey(self._wav.format)
        self._pending += samples.astype("<f4", copy=False).tobytes()

    def _obey(self, header: PcmFormat) -> None:
        rate, channels, chosen = header.sample_rate, header.channels, self._options.channel
        if not MIN_SAMPLE_RATE <= rate <= MAX_SAMPLE_RATE:
            limits = f"{MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz"
            raise Refusal("bad_message", f"The WAV's sample rate is {rate} Hz; the server takes {limits}.")
        if channels > MAX_CHANNELS:
            raise Refusal("bad_message", f"The WAV has {channels} channels; the server takes {MAX_CHANNELS}.")
        if chosen is not None and chosen >= channels:
            raise Refusal("bad_option", f"channel={chosen}: the WAV has only channels 0 to {channels - 1}")
        self._use(PcmFormat(rate, channels, "f32le"))
