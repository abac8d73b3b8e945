"""Whether a pusher is still there. A network that vanishes closes nothing, so silence is the only sign."""

from rtpitch.protocol.messages import Status

LIVE = Status(state="live", message="The publisher is connected.")
PAUSED = Status(state="waiting", message="The publisher has paused.")
SILENT = Status(state="lost", message="No audio is coming from the publisher.")

_SILENCE_S = 1.75
_PING_S = 0.45
# A browser answers pings for a page that has frozen, so answers alone do not hold a name for long.
_NAME_HELD_S = 10.0


class Presence:
    """Times are in seconds on one clock. `heard` is when anything last came, be it only a pong."""

    def __init__(self, now: float) -> None:
        self.paused = False
        self.last_audio = now
        self._last_ping = now

    def status(self, now: float, heard: float) -> Status:
        if self.paused and not self._is_gone(now, heard):
            return PAUSED
        return SILENT if now - self.last_audio > _SILENCE_S else LIVE

    def yields_name(self, now: float, heard: float) -> bool:
        return self._is_gone(now, heard) or self.idle_s(now, heard) > _NAME_HELD_S

    def idle_s(self, now: float, heard: float) -> float:
        return now - (max(heard, self.last_audio) if self.paused else self.last_audio)

    def take_ping(self, now: float) -> bool:
        """Whether to ask for a sign of life now."""
        is_due = now - max(self.last_audio, self._last_ping) > _PING_S
        self._last_ping = now if is_due else self._last_ping
        return is_due

    def _is_gone(self, now: float, heard: float) -> bool:
        return now - max(heard, self.last_audio) > _SILENCE_S
