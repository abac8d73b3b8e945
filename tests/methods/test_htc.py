import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from rtpitch import Tracker
from rtpitch.compiler.jit import aligned, helper, zeros
from rtpitch.compiler.lanes import store
from rtpitch.dsp.maths.gaussian import BELL_AREA, bell, overlapping_gaussians, ramp
from rtpitch.dsp.maths.spline import design_spline, evaluate_spline, improve_spline
from rtpitch.dsp.spectral import wavelet
from rtpitch.methods.htc import cues
from rtpitch.methods.htc.block import HALF_WINDOW, RATE
from rtpitch.methods.htc.fit import design_shapes, iterate, make_fit, start_fit
from rtpitch.methods.htc.salience import LOWEST_HZ, STEPS_PER_OCTAVE
from rtpitch.methods.htc.seeds import design_search, make_seeds
from rtpitch.methods.htc.sources import HARMONICS, MARGIN
from tests.methods.compiled import compiled
from tests.support import cents, first_hz, frames_of, tone

BINS = np.arange(wavelet.BINS)
STEADY = slice(20, 80)


def voice(hz, seconds=1.0, **options):
    return tone(hz, seconds, RATE, **options)


def hiss(seconds, level_db, seed=0):
    return np.random.default_rng(seed).standard_normal(round(seconds * RATE)) * 10 ** (level_db / 20)


def track(audio, **options):
    return frames_of(audio, RATE, method="htc", **options)


def state_after(audio, **options):
    tracker = Tracker(RATE, method="htc", **options)
    tracker.process(audio)
    return tracker._records[1].value


def spectrum_of(audio):
    out = zeros(wavelet.BINS)
    wavelet.magnitudes(wavelet.design_wavelets(RATE, HALF_WINDOW), aligned(audio), HALF_WINDOW, out)
    return out


@pytest.mark.parametrize("hz", [70, 333, 1234, 2900])
def test_a_partial_makes_a_gaussian_of_one_width(hz):
    spectrum = spectrum_of(voice(hz, 0.1, harmonics=[1]))
    expected = np.exp(-0.5 * ((BINS - wavelet.bin_of(hz)) / wavelet.LINE_WIDTH) ** 2)
    np.testing.assert_allclose(spectrum / spectrum.max(), expected / expected.max(), atol=0.05)


def test_harmonics_are_located_on_the_axis():
    numbers, bins, slopes = aligned(np.arange(1, 17)), zeros(16), zeros(16)
    wavelet.locate_harmonics(123.0, numbers, bins, slopes)
    np.testing.assert_allclose(wavelet.hz_of(bins), 123 * numbers, rtol=2e-3)
    rise = wavelet.bin_of(123.0 * numbers * 2**0.01) - wavelet.bin_of(123.0 * numbers * 2**-0.01)
    np.testing.assert_allclose(slopes, rise / 0.02, rtol=1e-3)


def test_the_bell_is_nearly_a_gaussian():
    @helper
    def sample(out):
        store(out, 0, bell(ramp(-7.5) * 0.7))

    out = zeros(16)
    compiled(sample)(out)
    np.testing.assert_allclose(out, np.exp(-0.5 * ((np.arange(16) - 7.5) * 0.7) ** 2), atol=0.03)
    assert out.sum() * 0.7 == pytest.approx(BELL_AREA, rel=2e-3)
    np.testing.assert_allclose(overlapping_gaussians(50, 6).sum(axis=0), 1)


def test_the_spline_is_a_natural_cubic():
    knots, curve = aligned(np.random.default_rng(0).standard_normal(7)), zeros(25)
    evaluate_spline(design_spline(6, 4), knots, curve)
    expected = CubicSpline(4 * np.arange(7), knots, bc_type="natural")(np.arange(25))
    np.testing.assert_allclose(curve, expected, atol=1e-5)


def test_improving_a_spline_reaches_the_least_squares_fit():
    rng, basis, knots = np.random.default_rng(0), design_spline(6, 4), zeros(7)
    targets, weights, steps = rng.standard_normal(25), aligned(rng.random(25)), np.diff(np.eye(7), axis=0)
    misses = aligned(targets)
    for _ in range(100):
        improve_spline(basis, knots, misses, weights, 2.0)
    expected = np.linalg.solve(basis * weights @ basis.T + 2 * steps.T @ steps, basis * weights @ targets)
    np.testing.assert_allclose(knots, expected, atol=1e-4)


def test_whitening_takes_out_the_level():
    quiet, loud = (state_after(hiss(2, level_db)).block.spectra for level_db in (-60, -10))
    np.testing.assert_allclose(quiet, loud, atol=0.01)
    assert loud.mean() == pytest.approx(0.8, abs=0.08)


def test_seeds_follow_two_voices():
    paths = state_after(voice(130) + voice(207)).seeds.paths
    hz = np.sort(LOWEST_HZ * 2 ** (paths[:2] / STEPS_PER_OCTAVE), axis=0)
    assert np.abs(cents(hz.T, [130, 207])).max() < 30


def test_em_recovers_a_known_model_from_poor_seeds():
    time, numbers = np.arange(33), np.arange(1, HARMONICS + 1)
    hz = np.array([140 * 2 ** (0.05 * np.sin(time / 5)), 223 * 2 ** (time / 300)])
    areas = np.array([np.outer(30 * np.exp(-(((time - 14) / 14) ** 2)), 1 / numbers)] * 2)
    offsets = (BINS - wavelet.bin_of(hz[..., None] * numbers)[..., None]) / 1.5
    lines = areas[..., None] * np.exp(-0.5 * offsets**2) / (1.5 * np.sqrt(2 * np.pi))
    noise = np.linspace(0.9, 0.3, wavelet.BINS)
    spectra = aligned(lines.sum(axis=(0, 2)) + noise)

    shapes, seeds = design_shapes(33), make_seeds(design_search(50, 1000), 33)
    seeds.paths[:2] = np.rint(STEPS_PER_OCTAVE * np.log2(hz / LOWEST_HZ)) + np.array([[1], [-1]])
    seeds.paths[2], seeds.strengths[2] = 200, -10
    fit, divergences = make_fit(shapes), []
    compiled(start_fit)(shapes, fit, seeds)
    for _ in range(40):
        compiled(iterate)(shapes, fit, spectra)
        model = fit.model[:, : wavelet.BINS]
        divergences.append(np.sum(spectra * np.log(spectra / model) - spectra + model))

    assert np.diff(divergences).max() < 1e-4 * divergences[0] and divergences[-1] < 0.02 * divergences[0]
    for contour, true_hz, true_areas in zip(fit.contours, hz, areas, strict=False):
        assert np.abs(cents(2**contour.curve, true_hz))[2:-4].max() < 5
        assert contour.width[0] == pytest.approx(1.5, abs=0.1)
        heights = contour.sources.heights[MARGIN + 4 : MARGIN + 25, :4]
        np.testing.assert_allclose(heights, true_areas[4:25, :4], rtol=0.2)
    assert fit.contours[2].sources.heights.sum() < 0.05 * areas[0].sum()
    np.testing.assert_allclose(fit.noise.levels[16, [1, 6]], noise[[27, 164]], rtol=0.2)


@pytest.mark.parametrize("hz", [55, 82.4, 220, 660, 990])
@pytest.mark.parametrize("harmonics", [None, [1]])
def test_notes_across_the_range(hz, harmonics):
    frames = track(voice(hz, harmonics=harmonics))[STEADY]
    assert {len(frame.pitches) for frame in frames} == {1}
    assert np.abs(cents(first_hz(frames), hz)).max() < 2


@pytest.mark.parametrize(("hz", "options"), [(1500, {}), (3000, {}), (440, {"fmax": 300})])
def test_a_pitch_above_the_range_is_not_taken_for_its_half(hz, options):
    assert not any(frame.pitches for frame in track(voice(hz), **options)[STEADY])


def test_crossing_voices_are_both_followed():
    rising, falling = np.geomspace(120, 260, 2 * RATE), np.geomspace(230, 140, 2 * RATE)
    frames = track(voice(rising) + voice(falling))
    for frame in frames[20:80] + frames[130:180]:
        expected = sorted([rising[frame.index * 80], falling[frame.index * 80]])
        assert sorted(pitch.hz for pitch in frame.pitches) == pytest.approx(expected, rel=0.02)


def test_a_quiet_note_straight_after_a_loud_one():
    frames = track(np.concatenate([voice(220, level_db=-6), voice(311, level_db=-50)]))
    assert np.abs(cents(first_hz(frames)[130:190], 311)).max() < 2


def test_a_voice_under_noise_is_followed_and_counts_as_buried():
    hz = 150 * 2 ** (0.2 * np.sin(np.arange(3 * RATE) * 2 * np.pi / RATE))
    audio = voice(hz, level_db=-30) + hiss(3, -20)
    assert np.mean(np.abs(cents(first_hz(track(audio)), hz[::80])) < 100) > 0.9
    assert state_after(audio).cues.values[-1, 0, cues.BURIED] > 0.8
    assert state_after(voice(hz)).cues.values[-1, 0, cues.BURIED] < 0.2


def test_noise_alone_has_no_pitch():
    frames = track(np.concatenate([voice(220), np.zeros(RATE // 2), hiss(10, -30)]))
    assert np.mean([bool(frame.pitches) for frame in frames[110:]]) < 0.01


def test_more_latency_buys_a_longer_block():
    lengths = [len(state_after([], latency_ms=ms).block.spectra) for ms in (80, 200, 400)]
    assert lengths[0] < lengths[1] < lengths[2]
