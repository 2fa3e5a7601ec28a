"""Birth, death, ids, the primary talker and the tracker's settings, as a user meets them."""

import numpy as np
import pytest

from edge import Tracker
from edge.bench.audio import ring
from edge.sources.synthetic import Talker, render
from tests.benchmarks.rooms import clatter, fan
from tests.core.tracking import at, ids, source_near

MICS_M = ring(4)
KINDS = pytest.mark.parametrize("kind", ["fwkf", "fvmfpf", "vmpf"])


def track(talkers, seconds, snr_db=25, **settings):
    return Tracker(MICS_M, **settings).process(render(MICS_M, talkers, seconds, snr_db=snr_db))


@KINDS
def test_an_id_lasts_through_a_pause_but_not_for_ever(kind):
    estimates = track([Talker(200, spans_s=[(0.5, 2), (8, 10), (24, 26)])], 26, kind=kind)
    first, paused, again, late = (
        source_near(at(estimates, t), 200, 12) for t in (1.9, 3, 9.9, 25.9)
    )
    assert (first.active, paused.active, again.active) == (True, False, True)
    assert first.id == paused.id == again.id < late.id
    assert paused.confidence < first.confidence
    assert at(estimates, 6).primary is None
    assert at(estimates, 23).sources == ()


@KINDS
def test_a_walk_through_zero_keeps_its_id_and_gives_its_rate(kind):
    talker = Talker(60, rate_deg_s=-20)
    estimates = track([talker], 6, kind=kind)
    assert len(ids(estimates)) == 1
    late = [source_near(e, talker.azimuth_at(e.t)) for e in estimates if e.t > 2]
    assert np.mean([source.rate_deg_s for source in late]) == pytest.approx(-20, abs=3)


@KINDS
def test_ids_survive_a_crossing(kind):
    one, other = Talker(40, rate_deg_s=12), Talker(160, rate_deg_s=-12, pitch_hz=210)
    estimates = track([one, other], 10, kind=kind)
    for talker in (one, other):
        before, after = (source_near(at(estimates, t), talker.azimuth_at(t)) for t in (2.5, 9))
        assert before.id == after.id


def test_someone_walking_past_does_not_carry_off_a_silent_talker():
    seated = Talker(100, spans_s=[(0, 2), (9, 11)])
    walker = Talker(20, rate_deg_s=16, spans_s=[(2, 9)], pitch_hz=210)
    estimates = track([seated, walker], 11)
    assert len(ids(estimates)) == 2
    assert source_near(at(estimates, 1.9), 100).id == source_near(at(estimates, 10.9), 100).id


def test_the_primary_talker_yields_to_a_reply_but_not_to_an_interjection():
    host = Talker(30, spans_s=[(0.3, 3), (4, 6)])
    guest = Talker(190, spans_s=[(1, 2.6), (3.2, 3.45), (6, 9)], pitch_hz=210)
    estimates = track([host, guest], 9)
    host_id, guest_id = (source_near(at(estimates, 2.5), deg).id for deg in (30, 190))
    assert {e.primary for e in estimates if 1 < e.t < 6} == {host_id}
    assert {e.primary for e in estimates if e.t > 7} == {guest_id}


@pytest.mark.parametrize(
    ("settings", "count"), [({}, 4), ({"max_sources": 2}, 2), ({"kind": "wkf"}, 1)]
)
def test_no_more_talkers_are_listed_than_asked_for(settings, count):
    talkers = [Talker(20 + 90 * k, spans_s=[(k, 8)], pitch_hz=110 + 35 * k) for k in range(4)]
    estimates = track(talkers, 8, **settings)
    assert max(len(estimate.sources) for estimate in estimates) == count
    assert all(estimate.primary_source for estimate in estimates if estimate.t > 1)


def test_clatter_is_followed_only_when_any_sound_is_asked_for():
    dishes = Talker(250, dry=clatter(np.random.default_rng(1)))
    assert not ids(track([dishes], 10))
    assert source_near(track([dishes], 10, follow="any")[-1], 250)


@pytest.mark.parametrize("follow", ["speech", "any"])
def test_steady_noise_and_a_humming_motor_are_background(follow):
    t_s = np.arange(16000) / 16000
    hum = sum(np.sin(2 * np.pi * 120 * order * t_s + order**2) / order for order in range(1, 20))
    noises = [Talker(80, dry=fan(np.random.default_rng(2))), Talker(200, dry=hum)]
    estimates = track(noises, 8, follow=follow)
    assert not any(s.active for estimate in estimates if estimate.t > 2 for s in estimate.sources)


def test_an_ignored_sector_masks_a_television_but_not_the_talker():
    talkers = [Talker(5), Talker(120, pitch_hz=210)]
    assert len(ids(track(talkers, 5))) == 2
    estimates = track(talkers, 5, ignore_sectors_deg=[[340, 25]])
    assert ids(estimates) == {source_near(estimates[-1], 120).id}


def test_sensitivity_sets_how_faint_a_talker_may_be():
    def active_steps(sensitivity):
        estimates = track([Talker(70, spans_s=[(1, 8)])], 8, snr_db=0, sensitivity=sensitivity)
        return sum(source.active for estimate in estimates for source in estimate.sources)

    assert active_steps(0) < active_steps(0.5) < active_steps(1)


@KINDS
@pytest.mark.parametrize("azimuth_deg", [100, 280])
def test_a_triangle_that_loses_a_microphone_falls_silent_rather_than_lie(kind, azimuth_deg):
    audio = render(ring(3), [Talker(azimuth_deg)], 5)
    audio[32000:, 0] = 0
    estimates = Tracker(ring(3), kind=kind).process(audio)
    assert source_near(at(estimates, 1.9), azimuth_deg).active
    assert not any(source.active for source in estimates[-1].sources)
    # The line that is left must not mirror the track to its front.
    path_deg = [estimate.sources[0].azimuth_deg for estimate in estimates if estimate.t > 2]
    assert np.abs(np.diff(np.unwrap(path_deg, period=360))).max() < 20


def test_a_line_array_owns_up_to_not_hearing_height():
    line_m = [[x, 0, 0] for x in (-0.075, -0.025, 0.025, 0.075)]
    (source,) = Tracker(line_m).process(render(line_m, [Talker(40, 20)], 3))[-1].sources
    assert 2 < source.azimuth_deg - 40 < 2 * source.sigma_deg


def test_sigma_is_wider_for_a_faint_talker():
    clear, faint = (track([Talker(70, spans_s=[(1, 3)])], 2, snr_db) for snr_db in (30, 3))
    assert source_near(clear[-1], 70).sigma_deg < source_near(faint[-1], 70, 10).sigma_deg
