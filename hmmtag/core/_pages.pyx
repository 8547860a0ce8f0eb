"""The one function of pages.h. Only the command calls it, since it concerns the whole process."""

cdef extern from "pages.h":
    cpdef void use_huge_pages()
