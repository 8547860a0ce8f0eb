"""The loop that makes an object for each word."""

from cpython.object cimport Py_TYPE, PyTypeObject

cdef extern from "Python.h":
    object PyType_GenericAlloc(PyTypeObject* cls, Py_ssize_t n_items)


def instances(type cls not None, columns):
    """Return `map(cls, *columns)` as a list, for a dataclass with slots and no logic of its own.

    Setting the slots here takes half as long as a call of `__init__`.
    """
    cdef Py_ssize_t i, n = len(columns[0])
    cdef list column, result = [PyType_GenericAlloc(<PyTypeObject*>cls, 0) for i in range(n)]
    for name, column in zip(cls.__slots__, columns, strict=True):
        slot = getattr(cls, name)
        assert len(column) == n and Py_TYPE(slot).tp_descr_set
        for i in range(n):
            Py_TYPE(slot).tp_descr_set(slot, result[i], column[i])
    return result
