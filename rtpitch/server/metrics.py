"""What /metrics reports. With several workers, the library adds them up through shared files."""

import os

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

_REGISTRY = CollectorRegistry()
ProcessCollector(registry=_REGISTRY)

CLIENTS = Gauge(
    "rtpitch_clients", "Connected clients.", ["role"], registry=_REGISTRY, multiprocess_mode="livesum"
)
FRAMES = Counter("rtpitch_frames", "Frames tracked.", registry=_REGISTRY)
DROPPED = Counter("rtpitch_dropped_frames", "Frames reported in a gap.", ["reason"], registry=_REGISTRY)
ERRORS = Counter("rtpitch_errors", "Clients refused or closed for a fault.", ["code"], registry=_REGISTRY)
DELAY = Histogram(
    "rtpitch_frame_delay_seconds",
    "From the arrival of pushed audio until its frames are written to the socket.",
    buckets=(0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.25, 1, 5),
    registry=_REGISTRY,
)
REAL_TIME_FACTOR = Histogram(
    "rtpitch_real_time_factor",
    "CPU time spent tracking a block of audio, over the block's duration.",
    buckets=(0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1),
    registry=_REGISTRY,
)
NATS_CONNECTED = Gauge(
    "rtpitch_nats_connected", "Workers connected to NATS.", registry=_REGISTRY, multiprocess_mode="livesum"
)

# A series that appears only at its first event hides that event from rate().
for _role in ("pusher", "listener"):
    CLIENTS.labels(_role)
for _reason in ("slow_client", "overrun", "source_lost", "relay"):
    DROPPED.labels(_reason)


def count_tracking(frame_count: int, cpu_s: float) -> None:
    if frame_count:
        FRAMES.inc(frame_count)
        REAL_TIME_FACTOR.observe(cpu_s * 100 / frame_count)


def report() -> bytes:
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(_REGISTRY)
    workers = CollectorRegistry()
    MultiProcessCollector(workers)
    return generate_latest(workers)
