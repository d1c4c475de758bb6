"""The per-frame loops of the front end. Transforms and matrix products are left to NumPy."""

from libc.math cimport logf
from libcpp.vector cimport vector

cdef enum:
    LANES = 16  # frames that go through a recursion side by side, so that it vectorises


cdef inline float total(const float* values, Py_ssize_t count) noexcept nogil:
    cdef float partial[LANES]
    cdef float result = 0
    cdef Py_ssize_t block, lane
    for lane in range(LANES):
        partial[lane] = 0
    for block in range(count // LANES):
        for lane in range(LANES):
            partial[lane] += values[block * LANES + lane]
    for lane in range(count % LANES):
        partial[lane] += values[count - 1 - lane]
    for lane in range(LANES):
        result += partial[lane]
    return result


def window_frames(
    const float[::1] samples, Py_ssize_t shift, const float[::1] window, float preemphasis, bint remove_dc,
    float[:, ::1] frames,
):
    """Fills the first len(window) columns of frames[T, N]; samples holds all T frames."""
    cdef Py_ssize_t t, i, length = window.shape[0]
    cdef const float* source
    cdef const float* weight = &window[0]
    cdef float* frame
    cdef float mean
    with nogil:
        for t in range(frames.shape[0]):
            source = &samples[t * shift]
            frame = &frames[t, 0]
            mean = total(source, length) / length if remove_dc else 0
            frame[0] = (source[0] - mean) * (1 - preemphasis) * weight[0]
            for i in range(1, length):
                frame[i] = (source[i] - mean - preemphasis * (source[i - 1] - mean)) * weight[i]


def squared_magnitudes(const float[:, ::1] transforms, float[:, ::1] spectra):
    """transforms[T, 2 B], real and imaginary parts interleaved, into the first B columns of spectra."""
    cdef Py_ssize_t t, k, bins = transforms.shape[1] // 2
    cdef const float* parts
    cdef float* power
    with nogil:
        for t in range(transforms.shape[0]):
            parts = &transforms[t, 0]
            power = &spectra[t, 0]
            for k in range(bins):
                power[k] = parts[2 * k] * parts[2 * k] + parts[2 * k + 1] * parts[2 * k + 1]


cdef void durbin(const double* r, Py_ssize_t order, double* a, double* error) noexcept nogil:
    """The predictor a[1..order] and its error from the autocorrelation r[0..order]; each is [LANES]."""
    cdef double k[LANES]
    cdef double low, high
    cdef Py_ssize_t i, j, lane
    for lane in range(LANES):
        error[lane] = r[lane]
    for i in range(1, order + 1):
        for lane in range(LANES):
            k[lane] = r[i * LANES + lane]
        for j in range(1, i):
            for lane in range(LANES):
                k[lane] -= a[j * LANES + lane] * r[(i - j) * LANES + lane]
        for lane in range(LANES):
            # Rounding must not make the filter unstable, as it could for a pure tone.
            k[lane] = min(max(k[lane] / error[lane], -0.99999), 0.99999)
            error[lane] *= 1 - k[lane] * k[lane]
            a[i * LANES + lane] = k[lane]
        for j in range(1, (i + 1) // 2):
            for lane in range(LANES):
                low = a[j * LANES + lane]
                high = a[(i - j) * LANES + lane]
                a[j * LANES + lane] = low - k[lane] * high
                a[(i - j) * LANES + lane] = high - k[lane] * low
        if i % 2 == 0:
            for lane in range(LANES):
                a[i // 2 * LANES + lane] *= 1 - k[lane]


cdef void predictor_cepstra(const double* a, Py_ssize_t order, double* scaled) noexcept nogil:
    """scaled[n] = n c[n] for n in 1..order; each is [LANES]."""
    cdef double sums[LANES]
    cdef Py_ssize_t n, j, lane
    for n in range(1, order + 1):
        for lane in range(LANES):
            sums[lane] = n * a[n * LANES + lane]
        for j in range(1, n):
            for lane in range(LANES):
                sums[lane] += a[j * LANES + lane] * scaled[(n - j) * LANES + lane]
        for lane in range(LANES):
            scaled[n * LANES + lane] = sums[lane]


def all_pole_cepstra(float[:, ::1] rows, const float[::1] lifter):
    """Replaces each autocorrelation in rows[T, P + 1] by c1..cP times lifter[P], then the log error."""
    cdef Py_ssize_t count = rows.shape[0], order = lifter.shape[0], block, first, n, lane
    cdef vector[double] r = vector[double]((order + 1) * LANES)
    cdef vector[double] a = r
    cdef vector[double] scaled = r
    cdef double error[LANES]
    cdef double weight
    with nogil:
        for block in range((count + LANES - 1) // LANES):
            first = block * LANES
            for lane in range(LANES):
                for n in range(order + 1):
                    r[n * LANES + lane] = rows[min(first + lane, count - 1), n]
            durbin(r.data(), order, a.data(), error)
            predictor_cepstra(a.data(), order, scaled.data())
            for n in range(1, order + 1):
                weight = lifter[n - 1] / n
                for lane in range(min(LANES, count - first)):
                    rows[first + lane, n - 1] = weight * scaled[n * LANES + lane]
            for lane in range(min(LANES, count - first)):
                rows[first + lane, order] = logf(error[lane])
