"""Benchmarks measure what a user has, since a checkout can hide a slow install."""

import sysconfig
from pathlib import Path

import vtsync_codec


def require_installed() -> None:
    if not Path(vtsync_codec.__file__).is_relative_to(sysconfig.get_path("platlib")):
        raise SystemExit(
            "This Python imports vtsync from a checkout. Run `make build/bench`, which installs "
            "the wheel, and then use build/bench/bin/python."
        )
