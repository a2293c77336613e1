"""wrk measures how many requests one server answers in a second."""

import random
import re
import subprocess
from statistics import median

import httpx

from benchmarks.load.server import Server, running_server


def _measure(server: Server, path: str, accept: str, seconds: int) -> tuple[float, float]:
    """Return the requests for each second on the clock, and for each of the server's CPU time."""
    httpx.get(server.url + path, headers={"accept": accept}).raise_for_status()
    command = ["wrk", "-t1", "-c32", f"-d{seconds}", "-H", f"Accept: {accept}", server.url + path]
    before = server.cpu_seconds()
    report = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    if "Non-2xx" in report:
        raise SystemExit(report)
    requests = int(re.findall(r"(\d+) requests in", report)[0])
    return requests / seconds, requests / (server.cpu_seconds() - before)


def rate(seconds: int = 3, rounds: int = 5) -> None:
    """Compare the rate of cached messages with that of /healthz."""
    with running_server() as server:
        content = random.Random(0).randbytes(1 << 20)
        digest = httpx.put(f"{server.url}/v1/objects/x", content=content).json()["sha256"]
        packed = "application/octet-stream"
        cases = {
            "/healthz": ("/healthz", "*/*"),
            "M by name, packed": ("/v1/messages/x?edits=8", packed),
            "M by name, JSON": ("/v1/messages/x?edits=8", "*/*"),
            "M by digest": (f"/v1/versions/{digest}/message?edits=8", packed),
            "opening with M": (f"/v1/sync/x?have=AAAAAAAAAAAA&size={len(content)}", "*/*"),
        }
        runs = [
            [_measure(server, *case, seconds) for case in cases.values()] for _ in range(rounds)
        ]
    rates = [[median(each) for each in zip(*case, strict=True)] for case in zip(*runs, strict=True)]
    for label, (by_clock, by_cpu) in zip(cases, rates, strict=True):
        print(
            f"{label:18} {by_clock:6,.0f}/s ({by_clock / rates[0][0]:4.0%})"
            f"{by_cpu:9,.0f} per CPU second ({by_cpu / rates[0][1]:4.0%})"
        )
