"""What the paper only sketches: more layers, larger alphabets, and codes chosen by rule."""

from collections.abc import Iterator

from benchmarks.paper import guess_check
from benchmarks.paper.results import Results, table
from benchmarks.paper.tables import probability
from vtsync_codec import Params, choose_params
from vtsync_codec.lab.plan import lower_bound_bits
from vtsync_codec.lab.setups import Setup
from vtsync_codec.multilayer.choose import fit_params

_HEADER = "Bits|Trials|Lost|Mean L1|Mean L6|P[L6 > 1]"
_TRIALS = 2000


def smallest(results: Results) -> Iterator[str]:
    """Deletions from 1,024 bits, beside Guess & Check."""
    length, sizes, rows = guess_check.LENGTH, [], []
    for edits in range(2, 9):
        params = choose_params(length, 2, edits, smallest=True)
        bits = params.bit_length, choose_params(length, 2, edits).bit_length
        theirs = guess_check.message_bits(edits), f"{guess_check.guesses(edits):,}"
        sizes.append((edits, f"{lower_bound_bits(length, 2, edits):.0f}", *bits, *theirs))
        rows.append((edits, *_row(results, Setup(params, length, edits), 10_000)))
    yield table("k|Lower bound|Smallest|Default|Guess & Check|Its guesses", sizes)
    yield table(f"k|Code|{_HEADER}", rows)


def layers(results: Results) -> Iterator[str]:
    """Codes of 165 to 172 bits and no parity, against 5 deletions from 1,024 bits."""
    codes = [(12, 12), (9, 6, 6), (8, 4, 4, 4), (6, 4, 3, 3, 3)]
    setups = (Setup(fit_params(widths, 1024, 2), 1024, 5) for widths in codes)
    yield table(f"Code|{_HEADER}", (_row(results, setup, 2 * _TRIALS) for setup in setups))


def alphabets(results: Results) -> Iterator[str]:
    """Setup 6's grid against 5 mixed edits. Bytes get parity for two chunks."""
    rows = []
    for q, checks in (2, 50), (4, 50), (256, 96):
        setup = Setup(fit_params((9, 9), 486, q, checks), 486, 5, mixed=True)
        rows.append((q, f"{setup.rate:.3f}", *_row(results, setup, _TRIALS)))
    yield table(f"q|Rate|Code|{_HEADER}", rows)


def automatic(results: Results) -> Iterator[str]:
    """The automatic code against mixed edits, with the full list and no digest."""
    rows = []
    for length, q, edits in (
        (60, 2, 4),
        (100, 2, 2),
        (1000, 2, 4),
        (1000, 2, 8),
        (10_000, 2, 8),
        (300, 4, 3),
        (1000, 4, 8),
        (1000, 256, 4),
        (10_000, 256, 4),
    ):
        setup = Setup(choose_params(length, q, edits), length, edits, mixed=True)
        least = f"{lower_bound_bits(length, q, edits):.0f}"
        rows.append((f"{length:,}, {q}, {edits}", least, *_row(results, setup, _TRIALS // 2)))
    yield table(f"n, q, k|Lower bound|Code|{_HEADER}", rows)


def _row(results: Results, setup: Setup, trials: int) -> tuple[object, ...]:
    code = _describe(setup.params)
    name = f"code-{code}-{setup.length}-{setup.params.alphabet_size}-{setup.edits}"
    report = results.simulate(name.replace(" ", ""), setup, trials)
    lost = f"{report.lost}, {report.incomplete} cut short" if report.incomplete else report.lost
    sizes = f"{report.mean_l1:.1f}", f"{report.mean_l6:.3f}", probability(report)
    return code, setup.params.bit_length, f"{report.trials:,}", lost, *sizes


def _describe(params: Params) -> str:
    parity = f", z = {params.parity_bits}" if params.parity else ""
    return f"{params.layers}, nc = {params.chunk_length}{parity}"
