"""What every code is built from.

content     source (random access), spans, alphabet and typed_text (sequences)
streams     spool (kept in a file)
formats     wire (varints, a strict reader, the envelope), bits, compression
speed       jit (kernels), compiler (numba and its cache), machine_code (without numba), parallel
failures    errors
"""
