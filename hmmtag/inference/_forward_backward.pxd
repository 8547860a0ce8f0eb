from hmmtag.inference._trellis cimport Trellis


cdef double forward(Trellis* trellis, int sentence, bint keeps_columns) except -1 nogil
cdef void backward(Trellis* trellis, double total) noexcept nogil
