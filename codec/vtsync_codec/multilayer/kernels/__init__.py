"""The multilayer code's inner loops, which are compiled.

vt          the arithmetic of syndromes, and the VT decoder
machine     the C types, and the one loop that needs C
"""

from vtsync_codec.base.processor import use_avx2
from vtsync_codec.multilayer.kernels.vt import block_syndromes, find_edit, share_and_marks

__all__ = ["block_syndromes", "find_edit", "share_and_marks", "use_avx2"]
