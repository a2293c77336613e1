"""python -m benchmarks.load soak|rate|large|sequence|files|bucket|slow-bucket|schemathesis"""

import typer

from benchmarks.load.bucket import bucket, slow_bucket
from benchmarks.load.fuzzing import schemathesis
from benchmarks.load.pushes import files, large, sequence
from benchmarks.load.rates import rate
from benchmarks.load.soak import soak

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (soak, rate, large, sequence, files, bucket, slow_bucket, schemathesis):
    app.command()(command)
app()
