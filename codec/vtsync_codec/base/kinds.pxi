# The C types of the kernels. kinds.pyi declares the same names for mypy.

ctypedef long long i64
ctypedef unsigned long long u64
ctypedef int i32
ctypedef unsigned int u32
ctypedef short i16
ctypedef unsigned char u8

ctypedef const unsigned char[::1] Octets
ctypedef unsigned char[::1] WritableOctets
ctypedef int[::1] Integers
ctypedef unsigned int[::1] Limbs
ctypedef long long[::1] Numbers
ctypedef const long long[::1] ReadOnlyNumbers
ctypedef long long[:, ::1] Rows
ctypedef const unsigned char *Address
