"""The multilayer code's inner loops, which are compiled.

encoding      vt (syndromes, and the VT decoder), constraints (all layers at once), parity
steps 1, 3    moves, which prunes the tree by its `states` and `windows`; lookahead
step 5        guesses
in C          records (the structs), machine (the one loop that has two forms)
"""

# ruff: noqa: F401
# mypy: implicit-reexport

from vtsync_codec.base.processor import use_avx2
from vtsync_codec.multilayer.kernels.constraints import Constraints
from vtsync_codec.multilayer.kernels.guesses import sift_guesses
from vtsync_codec.multilayer.kernels.lookahead import PatternWalk
from vtsync_codec.multilayer.kernels.moves import MAX_STATES, Moves
from vtsync_codec.multilayer.kernels.parity import random_parity, reed_solomon_parity
from vtsync_codec.multilayer.kernels.vt import block_syndromes, find_edit, share_and_marks
from vtsync_codec.multilayer.kernels.windows import EXACT, SHARE, Windows
