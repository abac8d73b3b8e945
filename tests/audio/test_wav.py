"""WAV and raw PCM as bytes: any header, cut up in any way."""

import io
import struct
import tracemalloc

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from rtpitch import DecodeError
from rtpitch.audio.pcm import ENCODINGS, PcmFormat
from rtpitch.audio.signatures import format_of
from rtpitch.audio.wav import JOINED, STALE, WavDecoder
from rtpitch.cli.track import RAW_ENCODINGS

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=150)
SUBTYPES = {
    "u8": "PCM_U8",
    "s16le": "PCM_16",
    "s24le": "PCM_24",
    "s32le": "PCM_32",
    "f32le": "FLOAT",
    "f64le": "DOUBLE",
    "mulaw": "ULAW",
    "alaw": "ALAW",
}
SAMPLES = (12_000 * np.sin(np.arange(1, 801) / 7)).astype("<i2")
PCM = SAMPLES.tobytes()
INFO = b"LIST\x0e\0\0\0INFOINAM\2\0\0\0a\0"


def wav(body=PCM, size=None, riff=None, rate=8_000):
    size = len(body) if size is None else size
    header = (
        b"RIFF",
        riff or min(36 + size, 0xFFFFFFFF),
        b"WAVEfmt ",
        16,
        1,
        1,
        rate,
        2 * rate,
        2,
        16,
        b"data",
    )
    return struct.pack("<4sI8sIHHIIHH4sI", *header, size) + body


def decoded(data, step=1 << 20):
    said = []
    decoder = WavDecoder(said.append)
    blocks = [decoder.feed(data[start : start + step]) for start in range(0, len(data), step)]
    return np.concatenate([block.ravel() for block in [*blocks, decoder.finish()]]), said


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_every_code_decodes_as_in_libsndfile(encoding):
    data = bytes(range(256)) * 3 + np.random.default_rng(0).bytes(4_800)
    layout = {"samplerate": 8_000, "channels": 2, "subtype": SUBTYPES[encoding], "format": "RAW"}
    expected = soundfile.read(io.BytesIO(data), dtype="float32", **layout)[0]
    np.testing.assert_array_equal(PcmFormat(8_000, 2, encoding).decode(data), expected)
    assert encoding in RAW_ENCODINGS


@pytest.mark.parametrize("subtype", SUBTYPES.values())
@pytest.mark.parametrize("format", ["WAV", "WAVEX", "RF64"])
def test_bytes_may_arrive_in_any_pieces(format, subtype):
    file = io.BytesIO()
    soundfile.write(file, np.random.default_rng(0).uniform(-1, 1, (301, 3)), 8_000, subtype, format=format)
    samples, said = decoded(file.getvalue() + INFO, step=37)
    assert np.array_equal(samples, soundfile.read(io.BytesIO(file.getvalue()), dtype="float32")[0].ravel())
    assert said == []


HEADERS = {
    "size 0": (wav(size=0), 1, [STALE]),
    "size 0 in a finished RIFF, and a tag": (wav(size=0, riff=58 + len(PCM)) + INFO, 1, [STALE]),
    "a stale size": (wav(size=400), 1, [STALE]),
    "a stale size within a sample": (wav(size=401), 1, [STALE]),
    "joined": (wav() * 3, 3, [JOINED]),
    "joined with tags between": ((wav() + INFO) * 2, 2, [JOINED]),
    "joined pipes": (wav(size=0xFFFFFFFF) * 2, 2, [JOINED]),
    "a pipe that ends with a tag": (wav(size=0x7FFF0000) + INFO, 1, []),
    "a large chunk after": (
        wav(riff=70_044 + len(PCM)) + b"abcd" + struct.pack("<I", 70_000) + b"x" * 70_000,
        1,
        [],
    ),
    "an odd chunk after": (wav() + b"note\3\0\0\0abc\0" + INFO, 1, []),
    "ID3 tags after": (wav() + b"ID3\3\0\0\0\0\1\0" + b"x" * 128 + b"TAG" + b"y" * 125, 1, []),
    "filled to a sector": (wav().ljust(4096, b"\0"), 1, []),
    "a line break after": (wav() + b"\r\n", 1, []),
}


@pytest.mark.parametrize("step", [1, 333, 1 << 20])
@pytest.mark.parametrize("name", HEADERS)
def test_all_of_the_audio_comes_and_nothing_else(name, step):
    data, copies, warnings = HEADERS[name]
    samples, said = decoded(data, step if len(data) < 10_000 else max(step, 333))
    assert np.array_equal(samples * 32768, np.tile(SAMPLES, copies))
    assert said == warnings


@pytest.mark.parametrize("zeros", [100, 20_000])
def test_a_size_that_went_stale_in_digital_silence_loses_none_of_it(zeros):
    samples, said = decoded(wav(bytes(zeros) + PCM, size=10), step=999)
    assert (len(samples), said) == (zeros // 2 + len(SAMPLES), [STALE])


def test_a_stream_may_not_change_its_rate():
    with pytest.raises(DecodeError, match=r"16000 Hz.*8000 Hz"):
        decoded(wav() + wav(rate=16_000))


@pytest.mark.parametrize("format", ["WAV", "AIFF", "FLAC", "CAF", "AU"])
def test_a_file_is_known_by_its_start_and_samples_are_not(format):
    file = io.BytesIO()
    soundfile.write(file, SAMPLES, 8_000, format=format)
    assert format_of(file.getvalue()[:12]) == format
    assert not any(format_of(PCM[start : start + 12]) for start in range(len(PCM)))


FRAGMENTS = st.one_of(
    st.binary(max_size=40),
    st.sampled_from([wav(PCM[:40]), wav(b"", size=0xFFFFFFFF), wav(b""), INFO, b"RIFF", b"TAG", bytes(30)]),
    st.builds(wav, st.binary(max_size=40), st.integers(0, 0xFFFFFFFF), st.integers(0, 0xFFFFFFFF)),
    st.builds(
        lambda at, data: wav(b"")[:at] + data + wav(b"")[at + len(data) :],
        st.integers(0, 43),
        st.binary(max_size=4),
    ),
)


@SEEDED
@given(st.lists(FRAGMENTS, max_size=6), st.booleans(), st.integers(1, 50))
def test_any_bytes_give_one_result_however_they_are_cut_or_our_error(fragments, starts_well, step):
    data = wav(PCM[:40]) * starts_well + b"".join(fragments)

    def outcome(step):
        try:
            samples, said = decoded(data, step)
        except DecodeError:
            return None
        assert len(samples) <= len(data)
        return samples.tobytes(), said

    assert outcome(step) == outcome(1 << 20)


@pytest.mark.parametrize("start", [wav(b"")[:36] + b"JUNK\xff\xff\xff\x7e", wav(), wav() + b"LIST\0\0\0\x70"])
def test_an_endless_chunk_or_silence_is_not_held(start):
    decoder, zeros = WavDecoder(lambda _: None), bytes(1 << 16)
    decoder.feed(start)
    tracemalloc.start()
    for _ in range(100):
        decoder.feed(zeros)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1 << 20
