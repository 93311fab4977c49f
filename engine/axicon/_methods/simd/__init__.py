"""Explicit vectors for Numba kernels.

LLVM vectorises plain loops, but not transposes, butterflies or scattered updates. These
intrinsics emit its portable vector instructions, which it lowers to AVX-512, AVX2, SSE or NEON.

Arrays are addressed as flat, offsets count their items, and nothing checks bounds.
"""
