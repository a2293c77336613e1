"""The result of a push or a pull, as a closing line or as JSON."""

from typing import TYPE_CHECKING

from vtsync._cli.feedback import Feedback
from vtsync._cli.text import counted, draw_map, share

if TYPE_CHECKING:
    from vtsync._core.results import PullResult, PushResult, Result

_FIELDS = ("name", "method", "size", "sha256", "requests", "bytes_sent", "bytes_received")


def fields(result: "Result") -> dict[str, object]:
    return {field: getattr(result, field) for field in _FIELDS}


def closing_line(result: "Result") -> str:
    moved = result.bytes_sent + result.bytes_received
    part = f" ({share(moved, result.size)})" if moved < result.size else ""
    return (
        f"{result.name}: moved {counted(moved, 'byte')} for {result.size:,}{part} "
        f"in {counted(result.requests, 'request')}, method {result.method}"
    )


def report_push(feedback: Feedback, result: "PushResult", *, as_json: bool, dry_run: bool) -> None:
    changed = result.method != "current"
    if as_json:
        changes = [change._asdict() for change in result.changes]
        more = {"changed": changed, "changes": changes} if dry_run else {}
        feedback.answer_json(fields(result) | more)
    elif dry_run:
        for action, path in result.changes:
            feedback.answer(f"{action} {path}")
        feedback.answer(f"{result.name}: {'would change' if changed else 'current'}")
    else:
        feedback.say(closing_line(result))


def report_pull(
    feedback: Feedback, result: "PullResult", *, as_json: bool, explain: bool, dry_run: bool
) -> None:
    if as_json:
        path = None if result.path is None else str(result.path)
        changes = [change._asdict() for change in result.changes]
        regions = [region._asdict() for region in result.regions]
        more = {"steps": result.steps, "regions": regions} if explain else {}
        pulled = {"path": path, "changed": result.changed, "changes": changes}
        return feedback.answer_json(fields(result) | pulled | more)
    if explain:
        for number, step in enumerate(result.steps, 1):
            feedback.answer(f"{number:2}. {step}")
        if result.regions:
            feedback.answer(draw_map(result.regions, result.size))
    if explain or dry_run:
        for action, changed_path in result.changes:
            feedback.answer(f"{action} {changed_path}")
    if dry_run:
        return feedback.answer(f"{result.name}: {'would change' if result.changed else 'current'}")
    changed = f", {counted(len(result.changes), 'path')} changed" if result.changes else ""
    return feedback.say(closing_line(result) + changed)
