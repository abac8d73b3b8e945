"""CSV and MIREX text: one row for each frame."""

from rtpitch.frame import Frame

CSV_HEADER = "time,hz,confidence,track,hz2,confidence2,track2,level_db"


def csv_row(frame: Frame) -> str:
    pitches = [f"{pitch.hz},{pitch.confidence},{pitch.track}" for pitch in frame.pitches]
    return ",".join([f"{frame.time:.2f}", *pitches, *[",,"] * (2 - len(pitches)), str(frame.level_db)])


def mirex_row(frame: Frame) -> str:
    return "\t".join([f"{frame.time:.2f}", *(str(pitch.hz) for pitch in frame.pitches)])
