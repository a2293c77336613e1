"""A slice of `python -m tests.harness.faults`."""

import pytest

from tests.harness.faults.push_trial import PushTrial
from tests.harness.faults.relay import Relay
from tests.harness.faults.trial import KINDS, BrokenPromiseError, Trial


@pytest.mark.parametrize("seed", range(len(KINDS)), ids=KINDS)
def test_a_fault_costs_no_byte_and_no_file(publisher, relay, tmp_path, seed):
    trial = Trial(seed, publisher, relay, tmp_path)
    trial.run()  # raises if a promise is broken
    assert trial.struck


def test_a_trial_notices_a_client_that_does_not_check(publisher, relay, tmp_path, monkeypatch):
    def write_wrongly(writer, chunks, digest):
        writer._write(b"wrong")
        return True

    monkeypatch.setattr("vtsync._local.writer.HashingWriter.complete", write_wrongly)
    with pytest.raises(BrokenPromiseError, match="no whole version"):
        Trial(KINDS.index("two_pulls"), publisher, relay, tmp_path).run()


@pytest.mark.parametrize("seed", range(3))
def test_a_fault_in_a_push_leaves_a_whole_version(publisher, relay, start_server, tmp_path, seed):
    with Relay(start_server().url) as rehearsal:
        trial = PushTrial(seed, publisher, relay, tmp_path, rehearsal)
        trial.run()
    assert trial.struck
