"""DropArtefacts, and the rules that find flat stretches and put channels back in step."""

from itertools import groupby

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.pipeline import make_pipeline

import skentropy as se
from skentropy._core.artefacts import common_samples, flat_stretches
from skentropy.exceptions import ArtefactWarning
from skentropy.preprocessing import BandPass, DropArtefacts, Resample
from skentropy.recording import Track, tracks_of

RATE = 100


def noise(n=1000, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def recording(*signals, **fields):
    return se.Recording(signals, tuple("abc"[: len(signals)]), (RATE,) * len(signals), **fields)


def dropped(x, **options):
    """The positions of the samples that are gone. The others keep their values and times."""
    (result,) = DropArtefacts(**options).fit_transform([recording(x)])
    times = np.arange(len(x)) / RATE if result.times[0] is None else result.times[0]
    kept = np.rint(times * RATE).astype(int)
    assert_array_equal(result.signals[0], x[kept])
    assert_array_equal(result.breaks[0], np.flatnonzero(np.diff(kept) > 1) + 1)
    return np.setdiff1d(np.arange(len(x)), kept).tolist()


@pytest.mark.parametrize("shortest", [2, 3, 4, 5, 7, 8, 13, 31])
def test_flat_stretches_are_those_of_a_plain_loop(shortest):
    rng = np.random.default_rng(shortest)
    for _ in range(100):
        x = rng.choice([0, 1, 2, np.nan], 4).repeat(rng.integers(1, shortest + 2, 4))
        lengths = [len([*run]) for _, run in groupby(x.tolist())]
        runs = zip(np.cumsum(lengths), lengths, strict=True)
        expected = [(stop - n, stop) for stop, n in runs if n >= shortest]
        assert [*zip(*flat_stretches(Track("x", x, 1.0), shortest), strict=True)] == expected


def test_by_default_slow_signals_and_paced_hearts_are_not_flat():
    x = np.arange(10.0).repeat(20)
    assert not len(flat_stretches(Track("temperature", x, 4.0))[0])
    assert not len(flat_stretches(Track("RR", np.full(300, 0.8)))[0])
    assert len(flat_stretches(Track("x", np.full(300, 0.8)))[0]) == 1


def test_runs_of_the_stated_length_go_also_at_the_ends_and_at_two_levels():
    x = noise()
    x[:25], x[200:224], x[500:530], x[940:970], x[970:] = 1, 2, 3, 4, 5
    assert dropped(x) == [*range(25), *range(500, 530), *range(940, 1000)]
    assert dropped(x, flat=0.31) == dropped(x, flat=None) == []


def test_amplitude_clipping_and_margin():
    x = noise()
    x[[100, 600]], x[300] = (9, -9), np.nan
    assert dropped(x, amplitude=8) == [100, 600]
    assert dropped(x, amplitude=9) == dropped(x, clipped=True) == []
    assert dropped(x, amplitude=8, margin=0.07) == [*range(93, 108), *range(593, 608)]
    assert dropped(x.clip(max=2), clipped=True) == np.flatnonzero(x >= 2).tolist()


def test_a_margin_does_not_cross_a_pause_and_the_pause_stays():
    x, times = noise(200), np.append(np.arange(100), 500 + np.arange(100)) / RATE
    x[98], x[150] = 9, 9
    step = DropArtefacts(amplitude=8, margin=0.05)
    (result,) = step.fit_transform([recording(x, times=(times,))])
    assert_array_equal(result.times[0], np.delete(times, [*range(93, 100), *range(145, 156)]))
    assert result.breaks[0].tolist() == [93, 138]


def test_no_filter_sees_the_padding():
    x = noise()
    x[400:600] = 50
    (result,) = make_pipeline(DropArtefacts(), BandPass(4, 8)).fit_transform([recording(x)])
    parts = BandPass(4, 8, RATE).fit_transform([x[:400], x[600:]])
    assert_allclose(result.signals[0], np.concatenate(parts))


def test_arrays_become_recordings_under_their_index():
    x = noise()
    x[400:600] = 0
    model = make_pipeline(DropArtefacts(sampling_rate=RATE), se.SampEn())
    table = model.set_output(transform="pandas").fit_transform(pd.Series([x], ["S1"]))
    x[400:600] = np.nan
    assert table.loc["S1"].item() == pytest.approx(se.sample_entropy(x, nan_policy="omit"))


def test_channels_lose_their_own_stretches_and_can_be_put_in_step():
    a, b, c = (np.arange(1000.0) for _ in range(3))
    a[:100], b[500:600] = -1, -1
    (result,) = DropArtefacts().fit_transform([recording(a, b, c)])
    assert [len(x) for x in result.signals] == [900, 900, 1000]
    for track in common_samples(tracks_of(result)):
        assert track.samples.tolist() == [*range(100, 500), *range(600, 1000)]
        assert_allclose(track.times, track.samples / RATE)
        assert track.breaks.tolist() == [400]


@pytest.mark.parametrize(
    "periods",
    [np.arange(1000) + 0.4, np.arange(1000) * 1.0003, np.arange(1000) // 2 * 2],
    ids=["shifted", "drifting", "repeated"],
)
def test_channels_of_different_clocks_are_not_put_in_step(periods):
    tracks = tracks_of(recording(noise(), noise(), times=(None, periods / RATE)))
    assert common_samples(tracks) is tracks


def test_a_dead_channel_is_named_and_the_others_go_on():
    steps = make_pipeline(DropArtefacts(), BandPass(1, 20), Resample(50))
    with pytest.warns(ArtefactWarning, match="Nothing is left of 'b'"):
        (result,) = steps.fit_transform([recording(noise(), np.zeros(1000))])
    assert [len(x) for x in result.signals] == [500, 0]


@pytest.mark.parametrize(
    ("step", "given", "message"),
    [
        (DropArtefacts(), noise(), "Give sampling_rate"),
        (DropArtefacts(), se.Recording((np.full(9, 0.8),), ("RR",), (None,)), "Use RRCleaner"),
        (DropArtefacts(sampling_rate=4), noise(), "under 3 samples of ch0"),
        (DropArtefacts(margin=-1), noise(), "margin must be"),
        (DropArtefacts(amplitude=0), noise(), "amplitude"),
    ],
)
def test_refusals(step, given, message):
    with pytest.raises(ValueError, match=message):
        step.fit_transform([given])
