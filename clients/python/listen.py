"""Print five seconds of a server's demo: python listen.py [URL]"""

import sys
from itertools import islice

from rtpitch.client import listen

url = sys.argv[1] if len(sys.argv) > 1 else "ws://127.0.0.1:8765"
for frame in islice(listen(url, channel="demo"), 500):
    print(frame.time, [pitch.hz for pitch in frame.pitches], flush=True)
