"""Compiles the kernels when either distribution is built. None of this is installed.

joining     makes one Cython module of the files of a `kernels` package
toolchain   finds a C compiler and Python's headers
commands    the steps that setuptools runs
"""
