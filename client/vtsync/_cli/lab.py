"""The commands for designing and testing multilayer codes: `simulate` and `plan`."""

import csv
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

from typer import Option

from vtsync._cli import code_options as code
from vtsync._cli import options
from vtsync._cli.feedback import Feedback
from vtsync._cli.text import counted
from vtsync._core.errors import InputError

if TYPE_CHECKING:
    from vtsync_codec import Params
    from vtsync_codec.lab.report import Report

Length = Annotated[int | None, Option("--length", "-n", metavar="N", help="Symbols in X.")]
Edits = Annotated[int | None, Option("--edits", "-k", metavar="K", help="Edits in Y.")]
AlphabetSize = Annotated[int | None, Option(metavar="Q", help="2 to 256. Default: 2.")]
Mixed = Annotated[bool, Option("--mixed", help="Insertions too, and not only deletions.")]
TrialSeed = Annotated[int, Option(metavar="S", help="Picks the trials.")]
Workers = Annotated[int | None, Option(min=1, metavar="N", help="Default: one a core.")]

# A terminal redraws one line of progress after this many seconds.
_TERMINAL_INTERVAL = 0.2
# A log keeps every line, so it gets one far less often.
_LOG_INTERVAL = 10.0


def simulate(
    setup: Annotated[
        str | None, Option(metavar="NAME", help="One of the paper's: 1 to 8, g8 to g11, gc.")
    ] = None,
    trials: Annotated[int, Option(min=1, metavar="T", help="Random X and Y to try.")] = 10_000,
    mixed: Mixed = False,
    seed: TrialSeed = 0,
    length: Length = None,
    edits: Edits = None,
    alphabet_size: AlphabetSize = None,
    smallest: code.Smallest = False,
    layers: Annotated[
        str | None, Option(metavar="L1,L2,...", help="Default: the automatic code.")
    ] = None,
    chunk_length: code.ChunkLength = None,
    parity: code.Parity = None,
    checks: code.Checks = None,
    parity_seed: code.Seed = None,
    workers: Workers = None,
    as_json: options.Json = False,
    as_csv: Annotated[bool, Option("--csv", help="Print the result as CSV.")] = False,
    quiet: options.Quiet = False,
) -> None:
    """Measure the list decoder on a setup of the paper, or on any code."""
    from vtsync_codec import choose_params
    from vtsync_codec.lab.setups import Setup, paper_setup
    from vtsync_codec.lab.simulate import simulate

    if as_json and as_csv:
        raise InputError("Give --json or --csv, not both.")
    expert = code.ExpertCode(layers, chunk_length, None, parity, checks, parity_seed)
    has_code = any(option is not None for option in expert)
    if smallest and (has_code or setup is not None):
        raise InputError("--smallest chooses the code. Give -n and -k with it, and no other code.")
    if setup is not None:
        if has_code or (length, edits, alphabet_size) != (None, None, None):
            raise InputError("A setup fixes the code, the length and the edits. Leave those out.")
        chosen = paper_setup(setup, mixed=mixed)
    elif length is None or edits is None:
        raise InputError("Give --setup NAME, or --length N with --edits K.")
    else:
        q = 2 if alphabet_size is None else alphabet_size
        own = expert._replace(alphabet_size=q).params(length, None) if has_code else None
        params = own or choose_params(length, q, edits, smallest=smallest)
        chosen = Setup(params, length, edits, mixed)

    feedback = Feedback(quiet=quiet)
    with _progress(trials, quiet) as on_progress:
        report = simulate(chosen, trials, seed=seed, workers=workers, on_progress=on_progress)
    if as_json:
        feedback.answer_json(report.model_dump(mode="json"))
    elif as_csv:
        row = _flat(report)
        csv.writer(sys.stdout, lineterminator="\n").writerows([row, row.values()])
    else:
        for line in _describe_report(report):
            feedback.answer(line)


def plan(
    length: Annotated[int, Option("--length", "-n", metavar="N", help="Symbols in X.")],
    edits: Annotated[int, Option("--edits", "-k", metavar="K", help="The most edits.")],
    alphabet_size: Annotated[int, Option(metavar="Q", help="2 to 256.")] = 2,
    smallest: Annotated[
        bool, Option("--smallest", help="Put the code with the fewest bits first.")
    ] = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Show candidate codes and their sizes, beside the least that any code needs."""
    from vtsync_codec.lab.plan import plan

    result, feedback = plan(length, alphabet_size, edits, smallest=smallest), Feedback(quiet=quiet)
    if as_json:
        feedback.answer_json(result.model_dump(mode="json"))
        return
    rows = [("code", "rate", "bits", "packed bytes", "mean list at most", "options")]
    for each in result.candidates:
        bound = "-" if each.list_size_bound is None else f"{each.list_size_bound:.4g}"
        sizes = f"{each.rate:.3g}", f"{each.message_bits:,}", f"{each.packed_bytes:,}"
        rows.append((each.name, *sizes, bound, _as_options(each.params)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        feedback.answer("  ".join(map(str.ljust, row, widths)).rstrip())
    feedback.answer(f"Lower bound for any code: {result.lower_bound_bits:,.1f} bits")
    channel = f"-n {length} -k {edits} --alphabet-size {alphabet_size}"
    feedback.say(f"To test one: vtsync simulate {channel} --mixed OPTIONS")


@contextmanager
def _progress(trials: int, quiet: bool) -> Iterator[Callable[[int], None]]:
    """Progress is drawn without a thread, because the simulation forks."""
    on_terminal = sys.stderr.isatty()
    interval = _TERMINAL_INTERVAL if on_terminal else _LOG_INTERVAL
    started = shown = time.monotonic()

    def show(done: int) -> None:
        nonlocal shown
        if not quiet and (now := time.monotonic()) - shown >= interval:
            shown, left = now, (now - started) * (trials - done) / done
            line = f"{done:,} of {trials:,} trials, {left:,.0f} s left"
            print(line, end="\x1b[K\r" if on_terminal else "\n", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if on_terminal and shown > started:
            print("\x1b[K", end="", file=sys.stderr, flush=True)


def _describe_report(report: "Report") -> Iterator[str]:
    edits = counted(report.edits, "mixed edit" if report.mixed else "deletion")
    q = report.params.alphabet_size
    yield f"n = {report.length:,}, q = {q}, {edits}, rate {report.rate:.4g}"
    yield f"code            {_as_options(report.params)}"
    yield f"trials          {report.trials:,} (X lost in {report.lost:,})"
    if report.incomplete:
        yield f"cut short       {report.incomplete:,}, whose lists may lack sequences"
    labels = "mean |L1|", "mean |L3|", "mean |L4|", "mean |L6|", "P[|L6| > 1]"
    for label, (name, (low, high)) in zip(labels, report.intervals.items(), strict=True):
        yield f"{label:16}{getattr(report, name):.4g} (95%: {low:.4g} to {high:.4g})"
    yield f"max |L6|        {report.max_l6:,}"
    mean, tail = 1000 * report.mean_decode_seconds, 1000 * report.p999_decode_seconds
    yield f"decode time     {mean:,.2f} ms on average, {tail:,.1f} ms at the 99.9th percentile"


def _flat(report: "Report") -> dict[str, object]:
    row = {"code": _as_options(report.params), "alphabet_size": report.params.alphabet_size}
    row |= report.model_dump(exclude={"params", "intervals", "l6_counts"})
    for name, (low, high) in report.intervals.items():
        row |= {f"{name}_low": low, f"{name}_high": high}
    return row


def _as_options(params: "Params") -> str:
    text = f"--layers {','.join(map(str, params.layers))} --chunk-length {params.chunk_length}"
    if params.parity:
        text += f" --parity {params.parity.kind} --checks {params.parity.checks}"
    return text
