"""The paper's setups, and the figures of a simulation."""

from random import Random

import pytest

from vtsync_codec import InputError, Params
from vtsync_codec.lab.report import wilson_interval
from vtsync_codec.lab.setups import SETUPS, Setup, paper_setup
from vtsync_codec.lab.simulate import simulate

TIMES = {"mean_decode_seconds", "p999_decode_seconds", "max_decode_seconds"}


def test_the_setups_have_the_papers_lengths_and_rates():
    lengths = [60, 60, 60, 60, 378, 486, 1080, 2800, 60, 90, 60, 90, 1024]
    thousandths = [650, 717, 783, 850, 365, 325, 226, 136, 583, 444, 583, 444, 230]
    assert [setup.length for setup in SETUPS.values()] == lengths
    assert [round(1000 * setup.rate) for setup in SETUPS.values()] == thousandths


def test_a_mix_has_every_number_of_deletions():
    setup, random = paper_setup("4", mixed=True), Random(0)
    assert {len(setup.draw(random)[1]) for _ in range(100)} == {56, 58, 60, 62, 64}


@pytest.mark.host_only
@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("name", SETUPS)
def test_x_is_never_lost(name, mixed):
    report = simulate(paper_setup(name, mixed=mixed), 20, workers=1)
    assert (report.trials, report.lost, report.incomplete) == (20, 0, 0)


def test_the_figures_agree_with_brute_force():
    report = simulate(paper_setup("g8"), 3000, workers=1)
    low, high = report.intervals["p_ambiguous"]
    assert low < 0.0730 < high < low + 0.02
    assert report.mean_l1 == pytest.approx(1.87, rel=0.05)
    assert 1 < report.mean_l6 < report.mean_l4 <= report.mean_l3 < 1.92
    assert sum(report.l6_counts.values()) == 3000


@pytest.mark.filterwarnings("ignore:.*fork")
def test_only_the_seed_changes_the_result():
    def figures(**options):
        return simulate(paper_setup("g9"), 250, **options).model_dump(exclude=TIMES | {"seed"})

    progress = []
    assert figures(workers=1) == figures(workers=3, on_progress=progress.append)
    assert figures(workers=1) != figures(workers=1, seed=1)
    assert len(progress) == 3
    assert progress[-1] == 250


def test_a_starved_decoder_shows_as_lost_and_incomplete():
    report = simulate(paper_setup("g8"), 10, work=0)
    assert (report.lost, report.incomplete, report.max_l6) == (10, 10, 0)


def test_other_alphabets_and_depths():
    params = Params(layers=(6, 4, 3), chunk_length=2, alphabet_size=5)
    assert simulate(Setup(params, 130, 3, mixed=True), 50).lost == 0
    with pytest.raises(InputError, match="at most 144"):
        Setup(params, 145, 3)


def test_wilson_intervals():
    assert wilson_interval(0, 1000) == pytest.approx((0, 0.00383), abs=1e-5)
    assert wilson_interval(50, 100) == pytest.approx((0.4038, 0.5962), abs=1e-4)
