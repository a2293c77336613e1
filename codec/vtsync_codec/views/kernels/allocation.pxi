from cpython.bytearray cimport PyByteArray_FromStringAndSize

cdef object uninitialized(Py_ssize_t size):
    return PyByteArray_FromStringAndSize(NULL, size)
