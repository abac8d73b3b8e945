"""One note's pitch over time, and the figures drawn from it."""

import math
from collections import deque
from itertools import islice
from statistics import fmean, median
from typing import NamedTuple

from rtpitch.frame import FRAMES_PER_SECOND
from rtpitch.music.sharing import Sample
from rtpitch.music.vibrato import LONGEST_SWING_FRAMES, SwingFinder, Vibrato, measure_vibrato, regular_swings

_KEPT_FRAMES, _KEPT_SWINGS = 6000, 1000  # a longer note is judged by its last minute
_RUNNING_FRAMES, _RUNNING_SWINGS, _CENTRE_SWINGS = 25, 8, 4
_TURN_SEEN_FRAMES = 7  # how long it can take to be sure of a turning point
_LEAST_VIBRATO_SHARE, _AMPLE_VIBRATO_FRAMES = 0.3, 80  # either makes it a note with vibrato


class Figures(NamedTuple):
    semitones: float
    level_db: float
    vibrato: Vibrato | None


class Contour:
    """Holds a pitch for every frame from `start` on. Through a dropout the last one is held."""

    def __init__(self, start: int) -> None:
        self.end = start
        self._semitones: deque[float] = deque(maxlen=_KEPT_FRAMES)
        self._levels_db: deque[float] = deque(maxlen=_KEPT_FRAMES)
        self._finder = SwingFinder(_KEPT_SWINGS)

    def extend(self, end: int, sample: Sample) -> None:
        """Fill the frames before `end`."""
        while self.end < end:
            self._semitones.append(sample.semitones)
            self._levels_db.append(sample.level_db)
            self._finder.add(self.end, sample.semitones)
            self.end += 1

    def running(self) -> Figures:
        """The figures of the last moments, which follow a singer who corrects the note."""
        level_db = median(islice(reversed(self._levels_db), _RUNNING_FRAMES))
        swings = list(islice(reversed(self._finder.swings), _RUNNING_SWINGS))[::-1]
        if not swings or self.end - swings[-1].end > LONGEST_SWING_FRAMES + _TURN_SEEN_FRAMES:
            return Figures(median(islice(reversed(self._semitones), _RUNNING_FRAMES)), level_db, None)
        run = [swings[-1]]
        for swing in swings[-2 : -_CENTRE_SWINGS - 1 : -1]:
            if run[-1].continues(swing):
                run.append(swing)
        vibrato = measure_vibrato(regular_swings(swings)) if len(run) > 1 else None
        return Figures(fmean(swing.middle for swing in run), level_db, vibrato)

    def foretell(self, index: int, vibrato: Vibrato) -> float:
        """The pitch of a coming frame, if the vibrato goes on as in its last cycle."""
        period = FRAMES_PER_SECOND / vibrato.hz
        back = round((self.end - 1 - index) % period)
        return self._semitones[-1 - min(back, len(self._semitones) - 1)]

    def final(self) -> Figures:
        """The figures of the whole note. Its centre is the median pitch once the vibrato is taken out."""
        line = list(self._semitones)
        first = self.end - len(line)
        regular = regular_swings([swing for swing in self._finder.swings if swing.start >= first])
        for swing in regular:
            for index in range(math.ceil(swing.start), math.ceil(swing.end)):
                line[index - first] = swing.middle
        needed_frames = min(_LEAST_VIBRATO_SHARE * len(line), _AMPLE_VIBRATO_FRAMES)
        has_vibrato = sum(swing.frames for swing in regular) >= needed_frames
        return Figures(
            median(line), median(self._levels_db), measure_vibrato(regular) if has_vibrato else None
        )
