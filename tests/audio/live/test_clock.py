import pytest

from rtpitch.audio.live.clock import LossDetector


def lost_ms(arrivals, overflow_at=None):
    """Feed one 10 ms block at each time."""
    detector, total = LossDetector(1000), 0
    for number, time in enumerate(arrivals, 1):
        if number == overflow_at:
            detector.note_overflow()
        total += detector.check(10 * number, 500 + time) or 0
    return total


def test_lost_audio_is_measured():
    assert lost_ms([n / 100 + 0.3 * (n >= 50) for n in range(200)]) == pytest.approx(300, abs=2)


def test_a_small_loss_counts_when_the_driver_reports_it():
    arrivals = [n / 100 + 0.03 * (n >= 50) for n in range(200)]
    assert (lost_ms(arrivals), lost_ms(arrivals, overflow_at=51)) == (0, pytest.approx(30, abs=2))


def test_late_audio_that_catches_up_is_not_lost():
    assert lost_ms([max(n / 100, 0.9 * (n >= 50)) for n in range(200)]) == 0


def test_audio_in_bursts_is_not_lost():
    assert lost_ms([n // 25 / 4 for n in range(1000)]) == 0


@pytest.mark.parametrize("speed", [0.9997, 1.0003])
def test_a_drifting_crystal_is_not_a_loss(speed):
    assert lost_ms([n / 100 * speed for n in range(60_000)]) == 0
