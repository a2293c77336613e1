"""The README's chart."""

from pathlib import Path

_TOOLS = (
    ("vtsync, known copy", "#12436d"),
    ("vtsync, unknown copy", "#4f9fd8"),
    ("rsync -z", "#e8a33d"),
    ("zsync", "#b8b8b8"),
)
_BAR = 0.21


def draw_chart(moved: dict[str, list[int]], path: Path) -> None:
    """`moved` holds each pair's bytes, in the order of the tools above."""
    import matplotlib
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter

    figure = Figure(figsize=(8, 7), layout="constrained")
    axes = figure.subplots()
    for column, (tool, colour) in enumerate(_TOOLS):
        places = [place + (column - 1.5) * _BAR for place in range(len(moved))]
        sizes = [counts[column] for counts in moved.values()]
        bars = axes.barh(places, sizes, _BAR, color=colour, label=tool)
        axes.bar_label(bars, [f"{size:,}" for size in sizes], padding=3, fontsize=7)
    axes.set_yticks(range(len(moved)), list(moved))
    axes.set(xscale="log", xlim=(100, 2e7), ylim=(len(moved) - 0.5, -0.5))
    axes.set_xlabel("Bytes on the wire, both ways (logarithmic; shorter is better)")
    axes.xaxis.set_major_formatter(EngFormatter(unit="B"))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(_TOOLS), frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "vtsync"}):
        figure.savefig(path, metadata={"Date": None})
