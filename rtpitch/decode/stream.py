"""The two ends that every method shares: samples to hops, and a lattice to finished frames."""

import math
from typing import NamedTuple

import numpy as np

from rtpitch.compiler.jit import Doubles, Floats, Ints, helper, kernel, zeros
from rtpitch.decode.machines import Machines, drop_machines, make_machines
from rtpitch.decode.refine import LONGEST_WINDOW_S, Harmonics, make_harmonics, refine
from rtpitch.decode.tracks import Tracks, continue_tracks, make_tracks
from rtpitch.decode.viterbi import Lattice, make_lattice, trace
from rtpitch.dsp.buffers import mean_square, slide
from rtpitch.dsp.resampler import DELAY_S, Resampler, convert, fill, hop_length, make_resampler

MOST_HOPS_A_CALL = 100
SILENCE_DB = -120.0

# What is left in a method's band must be real sound, not the leakage of DC or of a tone far above it.
_LEAST_BAND_SHARE = 1e-5
_COARSENESS = 1.03  # of a pitch before it is refined
_RANGE_SLACK = 1.001  # a tone exactly at fmin or fmax is inside the range


class Settings(NamedTuple):
    """A tracker's settings with the method's defaults filled in."""

    latency_hops: int
    fmin: float
    fmax: float
    voices: int
    floor_db: float
    voices_only: bool = False


class Stream(NamedTuple):
    """One stream's state. `audio[-n]` is the input at the time `hops[0] × 10 ms - DELAY_S - n / rate`."""

    settings: Settings
    resampler: Resampler
    audio: Floats  # at the method's rate, without DC: the latency and 100 ms more
    hop: Floats  # a view of its newest 10 ms
    hops: Ints
    taken: Ints  # samples used so far of the block in hand
    power: Doubles  # (hop, in the input or in the method's band), as a ring
    lattice: Lattice
    scratch: Harmonics
    tracks: Tracks
    guessed_tracks: Tracks
    machines: Machines
    guessed_machines: Machines
    rows: Doubles  # (frame): index, level, then hz, confidence and track of two voices; 0 Hz for none
    row_count: Ints


def make_stream(
    settings: Settings, rate_in: int, rate: int, most_states: int, first_track: int = 0
) -> Stream:
    """Fresh state for input at `rate_in` and a method that works at `rate`."""
    hop, depth = rate // 100, settings.latency_hops + 2
    audio = zeros(settings.latency_hops * hop + round(LONGEST_WINDOW_S * rate))
    hops, taken, row_count = (np.zeros(1, np.int64) for _ in range(3))
    return Stream(
        settings,
        make_resampler(rate_in, rate),
        audio,
        audio[-hop:],
        hops,
        taken,
        np.zeros((depth, 2)),
        make_lattice(depth, most_states),
        make_harmonics(),
        make_tracks(first_track),
        make_tracks(first_track),
        make_machines(),
        make_machines(),
        np.zeros((max(MOST_HOPS_A_CALL + 1, depth), 8)),
        row_count,
    )


@kernel
def next_hop(stream: Stream, samples: Floats) -> bool:
    """Bring the next hop into `stream.audio`. False once the block is used up."""
    resampler, hop = stream.resampler, stream.hops[0]
    stream.taken[0] += fill(resampler, hop, samples[stream.taken[0] :])
    if resampler.filled[0] < hop_length(resampler.rate_in, hop):
        stream.taken[0] = 0
        return False
    slide(stream.audio, len(stream.hop))
    convert(resampler, hop, stream.hop)
    row = hop % len(stream.power)
    stream.power[row, 0], stream.power[row, 1] = resampler.power[0], mean_square(stream.hop)
    stream.hops[0] += 1
    return True


@helper
def frame_power(stream: Stream, frame: int) -> float:
    """The mean square of the input over the two hops around a frame."""
    depth = len(stream.power)
    return (stream.power[(frame - 1) % depth, 0] + stream.power[frame % depth, 0]) / 2


@helper
def under_floor(stream: Stream, frame: int) -> bool:
    """Whether a frame is so far under the floor that it needs no analysis."""
    return 2 * frame_power(stream, frame) <= 10 ** (max(stream.settings.floor_db, SILENCE_DB) / 10)


@helper
def out_of_range(settings: Settings, coarse_hz: float) -> bool:
    """Such a pitch may win at a cost, and is then dropped: a ban would report its subharmonic."""
    return not settings.fmin / _COARSENESS <= coarse_hz <= settings.fmax * _COARSENESS


@helper
def _write_frame(stream: Stream, tracks: Tracks, machines: Machines, frame: int) -> None:
    settings, lattice, voices, power = stream.settings, stream.lattice, tracks.voices, stream.power
    whole = frame_power(stream, frame)
    band = (power[(frame - 1) % len(power), 1] + power[frame % len(power), 1]) / 2
    level_db = np.rint(10 * max(10 * math.log10(whole + 1e-30), SILENCE_DB)) / 10
    audible = level_db >= settings.floor_db and level_db > SILENCE_DB and band > _LEAST_BAND_SHARE * whole

    row, state = frame % len(lattice.size), trace(lattice, frame)
    rate = stream.resampler.rate_out
    centre = len(stream.audio) - (stream.hops[0] - frame) * len(stream.hop) + round(DELAY_S * rate)
    for index in range(2):
        voice = voices[index]
        voice.hz = 0
        if audible and index < lattice.voices[row, state]:
            coarse, other = float(lattice.hz[row, state, index]), float(lattice.hz[row, state, 1 - index])
            voice.hz, voice.variance, voice.power = refine(
                stream.audio, centre, rate, coarse, other, stream.scratch
            )
            voice.coarse_hz, voice.confidence = coarse, min(max(lattice.confidence[row, state, index], 0), 1)
    drop_machines(machines, voices, whole, settings.voices_only != 0)  # a hum under `fmin` must be known too
    for index in range(2):
        hz = voices[index].hz
        inside = settings.fmin / _RANGE_SLACK <= hz <= settings.fmax * _RANGE_SLACK
        voices[index].hz = min(max(hz, settings.fmin), settings.fmax) if inside else 0
    first = continue_tracks(tracks)
    if settings.voices == 2 and voices[0].hz and voices[1].hz:
        first = int(voices[1].confidence > voices[0].confidence)

    out = stream.rows[stream.row_count[0]]
    stream.row_count[0] += 1
    out[0], out[1] = frame, level_db
    for place in range(2):
        chosen = voices[first ^ place]
        out[2 + 3 * place] = chosen.hz if place < settings.voices else 0
        out[3 + 3 * place], out[4 + 3 * place] = chosen.confidence, chosen.track


@helper
def decide(stream: Stream) -> None:
    """Finish the frame that is due with this hop."""
    frame = stream.hops[0] - stream.settings.latency_hops
    if frame >= 0:
        _write_frame(stream, stream.tracks, stream.machines, frame)


@kernel
def guess(stream: Stream) -> None:
    """Write the frames that are linked but not yet due, leaving the real tracks alone."""
    for index in range(2):
        stream.guessed_tracks.previous[index] = stream.tracks.previous[index]
    stream.guessed_machines.room[0] = stream.machines.room[0]
    stream.guessed_machines.tone[0] = stream.machines.tone[0]
    stream.guessed_tracks.next_id[0] = stream.tracks.next_id[0]
    for frame in range(
        max(0, stream.hops[0] - stream.settings.latency_hops + 1), stream.lattice.newest[0] + 1
    ):
        _write_frame(stream, stream.guessed_tracks, stream.guessed_machines, frame)
