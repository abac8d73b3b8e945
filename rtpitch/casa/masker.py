"""Adds the cochleagram, masks and voices to a tracker's frames, from the audio that they describe."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rtpitch.casa import network
from rtpitch.casa.cochleagram import to_channels
from rtpitch.casa.cues import CueFinder, Cues, octaves
from rtpitch.casa.grouping import LOUDNESS, OCTAVE, Rules, group, make_groups
from rtpitch.casa.spectra import Spectra, analyser_for
from rtpitch.casa.tape import Tape
from rtpitch.dsp.jit import Doubles, Floats
from rtpitch.frame import Frame, Pitch

_STEPS_A_SECOND = 4


class Masked(NamedTuple):
    frames: list[Frame]
    spectra: Spectra
    masks: Floats  # (frame, slot, cell)


def in_steps(samples: Floats, sample_rate: int) -> Iterator[Floats]:
    """A long block in pieces whose spectra fit in the processor's cache."""
    step = sample_rate // _STEPS_A_SECOND
    return (samples[start : start + step] for start in range(0, len(samples), step))


def describe_slots(frames: Sequence[Frame], cues: Cues, masks: Floats, timbres: Floats) -> Doubles:
    """What `group` takes."""
    heard = np.empty((len(frames), 2, OCTAVE + 1 + timbres.shape[-1]))
    heard[..., :LOUDNESS] = [
        ([(p.track, p.confidence) for p in f.pitches] + [(-1, 0)] * 2)[:2] for f in frames
    ]
    heard[..., LOUDNESS] = (masks**2 * cues.power[:, None]).sum(axis=-1)
    heard[..., OCTAVE] = octaves(cues.hz)
    heard[..., OCTAVE + 1 :] = timbres
    return heard


class Masker:
    """The state of one stream. The tape must reach `latency_ms` past each frame that is given."""

    def __init__(self, sample_rate: int, latency_ms: int) -> None:
        self._latency_ms = latency_ms
        self.analyser = analyser_for(sample_rate)
        self._weights = network.trained()
        self._rules = Rules(*self._weights["rules"].tolist())
        self._finder = CueFinder()
        self._groups = make_groups()

    def mask(self, frames: Sequence[Frame], tape: Tape) -> Masked:
        spectra = self.analyser.analyse(tape, [frame.index for frame in frames], self._latency_ms)
        cues = self._finder.find(frames, spectra)
        masks = network.estimate_masks(self._weights, cues)
        timbres = network.estimate_timbres(self._weights, network.timbre_cues(cues, masks))
        voices = np.zeros((len(frames), 2), np.int64)
        group(self._rules, self._groups, describe_slots(frames, cues, masks, timbres), voices)
        rows = zip(frames, voices.tolist(), *to_channels(spectra.power, masks), strict=True)
        masked = []
        for frame, slots, levels, shares in rows:
            pitches = [
                Pitch(pitch.hz, pitch.confidence, pitch.track, voice + 1, share.tobytes())
                for pitch, voice, share in zip(frame.pitches, slots, shares, strict=False)
            ]
            masked.append(Frame(frame.index, frame.level_db, pitches, True, levels.tobytes()))
        return Masked(masked, spectra, masks)
