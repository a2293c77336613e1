"""The paper's tables. Each cell has our figure, then the paper's in brackets."""

from collections.abc import Iterator
from math import comb, log2

from benchmarks.paper import published
from benchmarks.paper.results import Results, table
from vtsync_codec.lab.report import Report
from vtsync_codec.lab.setups import SETUPS, Setup, paper_setup
from vtsync_codec.multilayer.choose import fit_params

_LISTS = "Setup|Trials|Lost|Mean L1|Mean L3|Mean L4|Max L6|P[L6 > 1]|Exact"


def deletions(results: Results) -> Iterator[str]:
    yield table(
        "Setup|k|n|l1, l2|nc|z|Rate",
        (
            (
                name,
                setup.edits,
                setup.length,
                ", ".join(map(str, setup.params.layers)),
                setup.params.chunk_length,
                setup.params.parity_bits,
                f"{setup.rate:.3f}",
            )
            for name, setup in SETUPS.items()
        ),
    )
    reports = {name: _run(results, name, mixed=False) for name in published.DELETIONS}
    yield table(_LISTS, (_lists(name, report) for name, report in reports.items()))
    yield table(
        "Setup|Mean L1|All block patterns|Mean L3|Bound on L3",
        (_bounds(name, reports[name]) for name in "145678"),
    )


def guessing(results: Results) -> Iterator[str]:
    rows = []
    for name, (*theirs, longest) in published.GUESSING.items():
        report = _run(results, name, mixed=False)
        counts = [report.l6_counts.get(size, 0) for size in (1, 2, 3)]
        shares = [100 * count / report.trials for count in (*counts, report.trials - sum(counts))]
        low, high = report.intervals["p_ambiguous"]
        rows.append(
            (
                *_outcome(name, report),
                *(f"{ours:.2f} ({paper})" for ours, paper in zip(shares, theirs, strict=True)),
                f"{report.max_l6} ({longest})",
                f"{report.p_ambiguous:.2%} ± {50 * (high - low):.2f}",
                published.EXACT[name, False],
            )
        )
    sizes = "|".join(f"L6 {size}, %" for size in ("= 1", "= 2", "= 3", "> 3"))
    yield table(f"Setup|Trials|Lost|{sizes}|Max L6|P[L6 > 1]|Exact", rows)


def mixed(results: Results) -> Iterator[str]:
    names = [name for name in SETUPS if name != "gc"]
    yield table(_LISTS, (_lists(name, _run(results, name, mixed=True)) for name in names))


def tradeoffs(results: Results) -> Iterator[str]:
    rows = []
    for (l1, l2, nc), (rate, mean_l1, mean_l3) in published.TRADE_OFFS.items():
        params = fit_params((l1, l2), 400, 2, checks=5 * nc // 2)  # z = k nc / 2, as the text says
        report = results.simulate(f"tradeoff-{l1}-{l2}", Setup(params, 400, 5), 2000)
        rows.append(
            (
                *_outcome(f"{l1}, {l2}, {nc}", report),
                f"{report.rate:.4f}",
                f"{printed_rate(l1, l2):.4f} ({rate:.4f})",
                f"{report.mean_l1:.2f} ({mean_l1:.2f})",
                f"{report.mean_l3:.2f} ({mean_l3:.2f})",
                probability(report),
            )
        )
    yield table("l1, l2, nc|Trials|Lost|Rate|Rate as printed|Mean L1|Mean L3|P[L6 > 1]", rows)


def printed_rate(l1: int, l2: int, length: int = 400) -> float:
    """The formula behind the paper's trade-off figures: unrounded logarithms, and z = nc / 2."""
    syndromes = l1 * log2(length / l1 + 1) + l2 * log2(length / l2 + 1)
    return (syndromes + length / (l1 * l2) / 2) / length


def probability(report: Report) -> str:
    low, high = report.intervals["p_ambiguous"]
    if report.p_ambiguous >= 0.01:
        return f"{report.p_ambiguous:.1%} ± {50 * (high - low):.1f}"
    if report.p_ambiguous:
        return f"{_short(report.p_ambiguous)} [{_short(low)}, {_short(high)}]"
    return f"0 [0, {_short(high)}]"


def _run(results: Results, name: str, *, mixed: bool) -> Report:
    setup = paper_setup(name, mixed=mixed)
    # The small setups with parity are seldom ambiguous, and it takes many trials to see how seldom.
    trials = 10_000 if mixed or setup.length > 100 else 100_000 if setup.params.parity else 20_000
    return results.simulate(f"setup-{name}{'-mixed' * mixed}", setup, trials)


def _outcome(name: str, report: Report) -> tuple[str, str, str]:
    cut_short = f", {report.incomplete} cut short" if report.incomplete else ""
    return name, f"{report.trials:,}", f"{report.lost}{cut_short}"


def _lists(name: str, report: Report) -> tuple[object, ...]:
    figures = [f"{mean:.2f}" for mean in (report.mean_l1, report.mean_l3, report.mean_l4)]
    ambiguous = probability(report)
    if theirs := (published.MIXED if report.mixed else published.DELETIONS).get(name):
        figures = [f"{ours} ({paper:g})" for ours, paper in zip(figures, theirs, strict=False)]
        ambiguous += f" ({_short(theirs[3])})"
    exact = published.EXACT.get((name, report.mixed), "")
    return *_outcome(name, report), *figures, report.max_l6, ambiguous, exact


def _bounds(name: str, report: Report) -> tuple[str, ...]:
    (l1, l2), edits = report.params.layers, report.edits
    most_l3 = report.mean_l1 * comb(l2 + 1, 2) ** (edits / 2)
    patterns = comb(edits + l1 - 1, edits)
    return name, f"{report.mean_l1:.2f}", f"{patterns:,}", f"{report.mean_l3:.2f}", _short(most_l3)


def _short(number: float) -> str:
    return (
        f"{number:.2e}".replace("e-0", "e-").replace("e+0", "e").replace("+", "") if number else "0"
    )
