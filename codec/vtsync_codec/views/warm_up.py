"""Compiles the deflate view's kernels, or loads them, ahead of the first real use."""

import io
import zlib

import numpy as np

from vtsync_codec.base.source import MemorySource
from vtsync_codec.views.deflate.headers import predict_header
from vtsync_codec.views.deflate.models import Builder
from vtsync_codec.views.view import View, fold, unfold


def warm_up() -> None:
    # No model foresees a full flush, so the stream needs corrections.
    text, compressor = b" ".join(b"%d" % number**2 for number in range(100)), zlib.compressobj()
    stream = compressor.compress(text) + compressor.flush(zlib.Z_FULL_FLUSH)
    stream += compressor.compress(text) + compressor.flush()
    with unfold(View.DEFLATE, MemorySource(stream), io.BytesIO()) as unfolded:
        list(fold(View.DEFLATE, unfolded.plain))
    for builder in Builder:
        predict_header(np.ones(1, np.int32), builder)
