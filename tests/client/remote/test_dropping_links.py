"""Every transfer gets through a link that keeps failing, for little more than on a good one."""

import pytest

from tests.client.bad_links import CUT, cached_files, link, near_server, quick_compression, set_up
from tests.harness.faults.drops import MOST, persist
from tests.harness.faults.link import Link
from tests.harness.faults.transfers import TRANSFERS

__all__ = ["link", "near_server", "quick_compression", "set_up"]  # fixtures


_QUICK = ("download", "in_memory", "cascade", "message", "push_text")


@pytest.mark.parametrize(
    "kind", [k if k in _QUICK else pytest.param(k, marks=pytest.mark.extended) for k in TRANSFERS]
)
def test_cuts_cost_little_within_a_command_and_across_commands(set_up, server, start_server, kind):
    costs = []
    # Each connection goes to the other replica.
    replicas = server.url, start_server(server.store).url
    for seed, allowance, retries in ((100, float("inf"), 0), (200, CUT, 1), (300, CUT, 0)):
        transfer = set_up(kind, seed)
        with Link(*replicas) as link:
            link.allowance = lambda allowance=allowance: allowance
            commands = persist(link, transfer, retries=retries)
        assert transfer.has_arrived() and not cached_files()
        assert (link.failures > 2, commands > 2) == (seed > 100, seed == 300)
        costs.append(link.carried)
    assert max(costs) <= MOST * costs[0]
    assert not list(server.store.glob("parts/*"))


@pytest.mark.parametrize("kind", ["download", "push"])
def test_a_stall_is_a_cut_that_takes_longer(set_up, link, kind):
    transfer = set_up(kind)
    link.stalls, link.allowance = True, lambda: 300_000
    assert persist(link, transfer, timeout=1) == 1
    assert transfer.has_arrived() and link.failures == 1 and link.carried < MOST * 500_000
