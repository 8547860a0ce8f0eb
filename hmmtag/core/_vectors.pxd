# The vector arithmetic of vectors.h, for the kernels that work on dense rows.

from libc.stdint cimport int16_t

cdef extern from "vectors.h" nogil:
    ctypedef void avx2_void
    bint has_avx2() noexcept
    void prefetch(const void* address) noexcept
    double advance(
        const double* x, const double* rows, Py_ssize_t n, Py_ssize_t width, double* moved,
        const double* y, double factor, double* out,
    ) noexcept
    void add_outer(
        const double* x, const double* y, Py_ssize_t n, Py_ssize_t K, Py_ssize_t width,
        double* total,
    ) noexcept
    enum: STRETCH
    ctypedef struct Stretch:
        pass
    Stretch no_rows() noexcept
    void add_row(Stretch* sum, double x, const double* row, Py_ssize_t left) noexcept
    void store_times(const Stretch* sum, double factor, double* out, Py_ssize_t left) noexcept
    double multiply(
        const double* a, const double* b, double factor, Py_ssize_t width, double* out
    ) noexcept
    void accumulate(const double* row, Py_ssize_t width, double* total) noexcept
    void add_weights(const void* row, int size, Py_ssize_t width, int16_t* total) noexcept
