"""Builds the light distribution. pyproject.toml has all but the kernels."""

import sys
from pathlib import Path

from setuptools import setup

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "codec"))

from building.commands import setup_arguments

setup(**setup_arguments())
