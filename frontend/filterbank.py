"""The constant matrices of mel-scale analysis, with HTK's conventions. Frames multiply them as rows."""

import numpy as np

from frontend.arrays import DoubleArray


def to_mel(hz: DoubleArray) -> DoubleArray:
    return 1127 * np.log1p(hz / 700)


def mel_points(low_hz: float, high_hz: float, filters: int) -> DoubleArray:
    """In Hz: the band's lower edge, each filter's centre, and the upper edge."""
    low, high = to_mel(np.array([low_hz, high_hz], dtype=np.float64))
    return 700 * np.expm1(np.linspace(low, high, filters + 2) / 1127)


def warp_corners(corners_hz: DoubleArray, warp_factor: float) -> tuple[DoubleArray, DoubleArray]:
    """The four corners of the piecewise-linear warp, before and after.

    `corners_hz` is the lower edge, two cut-offs and the upper edge. The edges stay, and between the knees a
    filter moves from f to f / warp_factor. A cut-off lies halfway between its knee and the knee's image.
    """
    before, after = corners_hz.copy(), corners_hz.copy()
    before[1:3] *= 2 * warp_factor / (1 + warp_factor)
    after[1:3] *= 2 / (1 + warp_factor)
    return before, after


def triangles(points_hz: DoubleArray, rate: int, fft_size: int) -> DoubleArray:
    """[bins, filters]: triangles on the mel scale, each reaching to its neighbours' centres."""
    spacing = rate / fft_size
    bins = np.linspace(0, rate / 2, fft_size // 2 + 1, dtype=np.float64)
    mels, points = to_mel(bins), to_mel(points_hz)
    weights = np.stack([np.interp(mels, points, peak) for peak in np.eye(len(points))[1:-1]], axis=1)
    # The bin nearest to each edge of the band is left out.
    margin = spacing * (0.5 + 1e-6)
    weights[(bins < points_hz[0] + margin) | (bins > points_hz[-1] - spacing + margin)] = 0
    return weights


def equal_loudness(hz: DoubleArray) -> DoubleArray:
    """The ear's sensitivity, as PLP approximates it."""
    square = hz**2
    weights: DoubleArray = (square / (square + 1.6e5)) ** 2 * (square + 1.44e6) / (square + 9.61e6)
    return weights


def cosine_transform(filters: int, orders: DoubleArray) -> DoubleArray:
    """[filters, len(orders)]: log filter outputs to the cepstra of these orders."""
    basis: DoubleArray = np.cos(np.pi / filters * np.outer(np.arange(filters) + 0.5, orders))
    basis *= (2 / filters) ** 0.5
    return basis


def autocorrelation_transform(filters: int, order: int) -> DoubleArray:
    """[filters, order + 1]: the inverse Fourier transform of a spectrum whose end filters are repeated."""
    intervals = filters + 1
    basis: DoubleArray = np.cos(np.pi / intervals * np.outer(np.arange(filters + 2), np.arange(order + 1)))
    basis[1] += basis[0] / 2
    basis[-2] += basis[-1] / 2
    return basis[1:-1] / intervals


def lifter_weights(orders: DoubleArray, lifter: int) -> DoubleArray:
    return 1 + lifter / 2 * np.sin(np.pi * orders / max(lifter, 1))
