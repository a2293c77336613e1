"""Results as Markdown tables, a row at a time, with a mark beside each missed target."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path
from statistics import geometric_mean


class _Echo(StringIO):
    def write(self, text: str) -> int:
        print(text, end="", file=sys.__stdout__, flush=True)
        return super().write(text)


@contextmanager
def also_saved(path: Path | None) -> Iterator[None]:
    """What is printed goes to this file too, once all of it is there."""
    with redirect_stdout(_Echo()) as printed:
        yield
    if path:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"# {path.stem}\n{printed.getvalue()}")


def heading(caption: str, *titles: str) -> None:
    print(f"\n{caption}\n")
    row(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")


def row(*cells: object) -> None:
    print("|", " | ".join(map(_text, cells)), "|", flush=True)


def at_most(value: float, limit: float | None) -> str:
    return _text(value) if limit is None or value <= limit else _missed(value, "over", limit)


def at_least(value: float, limit: float | None) -> str:
    return _text(value) if limit is None or value >= limit else _missed(value, "under", limit)


def mean_ratio(what: str, ratios: Iterable[float], least: float | None = None) -> None:
    if ratios := list(ratios):
        mean = at_least(geometric_mean(ratios), least)
        print(f"\n{what}, geometric mean of {len(ratios)}: {mean}")


def _missed(value: float, side: str, limit: float) -> str:
    return f"{_text(value)} ✗ {side} {_text(type(value)(limit))}"


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return f"{cell:,.2f}"
    return f"{cell:,}" if isinstance(cell, int) else str(cell)
