import numpy as np
from numpy.testing import assert_allclose

from frontend import FrontEnd, Moments, add_derivatives
from tests.frontend.signals import noise


def test_moments_add_up_and_normalise():
    frames = np.random.default_rng(0).normal(50, 3, (200, 4))
    moments = Moments.of(frames[:30]) + Moments.of(frames[:0]) + Moments.of(frames[30:])
    centred = frames - frames.mean(axis=0)
    assert_allclose(moments.normalise(frames), centred / frames.std(axis=0), atol=1e-5)
    assert_allclose(moments.normalise(frames, variance=False), centred, atol=1e-5)


def test_no_frames_change_nothing_and_constant_frames_become_zero():
    frames = np.full((9, 2), 31.7)
    assert_allclose(Moments.of(frames[:0]).normalise(frames), frames)
    assert_allclose(Moments.of(frames).normalise(frames), 0)


def test_the_length_of_digital_silence_does_not_move_the_moments():
    def normalised(seconds):
        sound = noise(5) * np.abs(np.sin(np.arange(80000) / 2000))
        frames = add_derivatives(FrontEnd().statics(np.concatenate([sound, np.zeros(16000 * seconds)])))
        return Moments.of(frames).normalise(frames)[:490]

    assert_allclose(normalised(60), normalised(1), atol=0.01)
    assert np.abs(normalised(60).mean(axis=0)).max() < 0.2


def test_frames_that_differ_in_the_last_bit_are_one_run():
    frames = np.full((10, 3), 40, np.float32)
    frames[::2] = np.nextafter(frames[::2], np.float32(41))
    assert Moments.of(frames).count == 1
    frames[-1, 2] += 0.01
    assert Moments.of(frames).count == 2
