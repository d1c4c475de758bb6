"""The loops of full-covariance Gaussians that have no fast form in NumPy."""

from libcpp.vector cimport vector


def pair_products(const float[:, ::1] vectors, float[:, ::1] out, int first_column):
    """Writes the upper triangle of `x xᵀ` for each row `x`, from `first_column` of that row of `out` on."""
    cdef Py_ssize_t row
    cdef int size = vectors.shape[1], i, j
    cdef const float* x
    cdef float* products
    cdef float factor
    with nogil:
        for row in range(vectors.shape[0]):
            x, products = &vectors[row, 0], &out[row, first_column]
            for i in range(size):
                factor = x[i]
                for j in range(i, size):
                    products[j - i] = factor * x[j]
                products += size - i


def variances(const float[:, :, ::1] factors, float[:, ::1] out):
    """Adds the diagonal of the inverse of `L Lᵀ` to a row of `out`, for each lower triangular `L`."""
    cdef Py_ssize_t gaussian
    cdef int size = factors.shape[1], i, j, k
    cdef vector[double] inverse = vector[double](size * size)
    cdef double* row
    cdef const double* earlier
    cdef double factor
    with nogil:
        for gaussian in range(factors.shape[0]):
            for i in range(size):
                row = &inverse[i * size]
                for j in range(i + 1):
                    row[j] = i == j
                for k in range(i):
                    factor, earlier = factors[gaussian, i, k], &inverse[k * size]
                    for j in range(k + 1):
                        row[j] -= factor * earlier[j]
                factor = 1.0 / factors[gaussian, i, i]
                for j in range(i + 1):
                    row[j] *= factor
                    out[gaussian, j] += row[j] * row[j]
