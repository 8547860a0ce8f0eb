# A path's weight is a product of many small factors, which would underflow. So every search
# rescales its weights at each word, and adds up the logarithms of the scales (Rabiner 1989).

from libc.math cimport log


cdef inline bint is_zero(double weight) noexcept nogil:
    """Whether a weight is too small to be scaled up again. NaN is too."""
    return not weight > 1e-300


cdef inline double log_product(const double* factors, Py_ssize_t n) noexcept nogil:
    """Return the sum of the factors' logarithms. Those are slow, so multiply while it is safe."""
    cdef Py_ssize_t t
    cdef double product = 1, total = 0
    for t in range(n):
        if not (1e-100 < product < 1e100 and 1e-100 < factors[t] < 1e100):
            total += log(product)
            product = 1
        product *= factors[t]
    return total + log(product)
