import csv
import json

import pytest
from typer.testing import CliRunner

from vtsync._cli import app
from vtsync_codec import InputError


def run(command):
    result = CliRunner().invoke(app, command.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def test_simulate_writes_the_same_figures_as_json_csv_and_text():
    command = "simulate --setup g9 --trials 60 --mixed --seed 4"
    figures = json.loads(run(f"{command} --json"))
    assert (figures["trials"], figures["lost"], figures["mixed"]) == (60, 0, True)
    [row] = csv.DictReader(run(f"{command} --csv").splitlines())
    for name in ("rate", "mean_l1", "mean_l3", "mean_l4", "mean_l6", "max_l6", "p_ambiguous"):
        assert float(row[name]) == figures[name]
    assert float(row["mean_decode_seconds"]) > 0
    assert f"mean |L1|       {figures['mean_l1']:.4g} (95%" in run(command)


def test_the_options_that_plan_prints_make_the_same_code_in_simulate():
    channel = "-n 200 -k 3 --alphabet-size 4"
    candidates = json.loads(run(f"plan {channel} --json"))["candidates"]
    lines = run(f"plan {channel}").splitlines()[1 : 1 + len(candidates)]
    assert len(candidates) > 3
    for candidate, line in zip(candidates, lines, strict=True):
        options = line[line.index("--layers") :]
        figures = json.loads(run(f"simulate {channel} {options} --trials 5 --json"))
        assert (figures["params"], figures["lost"]) == (candidate["params"], 0)


def test_smallest_is_the_same_code_in_plan_and_simulate():
    usual, smallest = json.loads(run("plan -n 1024 -k 3 --json"))["candidates"][:2]
    assert json.loads(run("plan -n 1024 -k 3 --smallest --json"))["candidates"][0] == smallest
    assert smallest["message_bits"] < usual["message_bits"]
    figures = json.loads(run("simulate -n 1024 -k 3 --smallest --trials 5 --json"))
    assert figures["params"] == smallest["params"]


def test_more_edits_than_symbols():
    with pytest.raises(InputError, match="no more edits than symbols"):
        run("simulate -n 10 -k 20")


@pytest.mark.parametrize(
    "command",
    [
        "simulate",
        "simulate --setup 9",
        "simulate --setup 1 -k 5",
        "simulate --setup 1 --json --csv",
        "simulate --setup 1 --smallest",
        "simulate -n 50 -k 3 --layers 2,2 --smallest",
        "simulate -n 50",
        "simulate -n 2 -k 3",
        "simulate -n 50 -k 3 --alphabet-size 1",
        "simulate -n 50 -k 3 --layers 2,2 --chunk-length 3",
        "simulate -n 50 -k 3 --checks 4",
        "plan -n 0 -k 0",
        "plan -n 9 -k -1",
    ],
)
def test_bad_options_are_explained(command):
    with pytest.raises(InputError):
        run(command)
