"""The pictures that show whether to trust a finding: what was removed, and what is significant."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from test_plot import legend, line, pyplot

import skentropy as se
from skentropy import plot
from skentropy.preprocessing import BandPass, DropArtefacts, ECGToRR, FilterBank, RRCleaner

__all__ = ["pyplot"]  # a fixture

COSEN = se.CosEn(r=0.03, r_scale="absolute")


def shaded(axes):
    paths = [path for each in axes.collections for path in each.get_paths()]
    return [(path.vertices[:, 0].min(), path.vertices[:, 0].max()) for path in paths]


@pytest.fixture
def beats(rng):
    rr = rng.normal(0.8, 0.02, 900)
    rr[100], rr[500] = 0.5, 1250
    return se.Recording((rr,), ("RR",), (None,), units=("s",))


def test_removed_beats_are_marked_and_a_pause_does_not_set_the_scale(beats):
    times = beats.signals[0].cumsum()
    table = se.extract_features([beats], COSEN, preprocess=RRCleaner(), window=100, min_coverage=0)
    upper, lower = plot.plot_over_time(beats, table)
    assert_allclose(line(upper, "removed")[0], times[[100, 500]])
    assert_allclose(shaded(upper), [times[[499, 501]]])
    assert 0.6 < upper.get_ylim()[0] < upper.get_ylim()[1] < 1
    assert np.isnan(lower.lines[0].get_ydata()).any()
    upper, _ = plot.plot_over_time(beats, se.entropy_over_time(beats, COSEN, 100))
    assert_allclose(line(upper, "kept, but off")[0], times[[500]])
    assert 0.4 < upper.get_ylim()[0] < 0.5 < upper.get_ylim()[1] < 1


def test_the_beats_of_a_bare_array_and_of_an_ecg_lie_on_the_windows_clock(beats):
    rr = beats.signals[0][:400]
    table = se.extract_features([rr], COSEN, preprocess=RRCleaner(), window=100)
    assert_allclose(line(plot.plot_over_time(rr, table)[0], "removed")[0], rr.cumsum()[100])
    ecg = se.datasets.make_test_signal("ecg", duration=30).signal
    table = se.extract_features(
        [ecg], np.mean, preprocess=ECGToRR(None), window="10s", sampling_rate=256
    )
    upper, lower = plot.plot_over_time(ecg, table)
    assert_allclose(upper.lines[0].get_ydata(), 1, atol=0.01)
    assert_allclose(lower.lines[0].get_xdata(), [6, 16], atol=1.1)


def test_a_recording_that_came_cleaned_shows_where_beats_were(beats):
    (cleaned,) = RRCleaner().fit_transform([beats])
    table = se.extract_features([cleaned], COSEN, window=449, min_coverage=0)
    upper, lower = plot.plot_over_time(cleaned, table)
    assert_allclose(line(upper, "removed before")[0], beats.signals[0].cumsum()[[101, 501]])
    assert lower.get_xlabel() == "time (min)"


@pytest.mark.parametrize("as_array", [False, True])
def test_dropped_stretches_are_shaded_in_their_channel(as_array, rng):
    x = rng.normal(size=(2, 1000))
    x[1, 400:600] = 500
    given = x if as_array else se.Recording(tuple(x), ("ch0", "ch1"), (100, 100))
    steps = [DropArtefacts(), BandPass(1, 20)]
    table = se.extract_features([given], preprocess=steps, window="2s", sampling_rate=100)
    upper, _ = plot.plot_over_time(given, table.query("channel == 'ch1'"))
    assert_allclose(shaded(upper), [(4, 6)])
    assert (upper.get_ylabel(), legend(upper)) == ("ch1", ["dropped or missing"])
    assert upper.get_ylim()[1] < 10
    assert not shaded(plot.plot_over_time(given, table.query("channel == 'ch0'"))[0])


def test_each_kind_of_feature_has_its_own_axis(rng, pyplot):
    given = se.Recording(tuple(rng.normal(size=(2, 800))), ("a_m1", "b"), (100, 100))
    measures = [se.ApEn(m=[1, 2]), se.BandPower("eeg"), se.Hjorth()]
    table = se.extract_features([given], measures, window="4s", layout="wide")
    _, first = plot.plot_over_time(given, table)
    panels = first.figure.axes[1:]
    found = [(axes.get_ylabel().split(), len(axes.lines)) for axes in panels]
    kinds = [["ApEn"], ["power"], ["hjorth", "mobility"], ["hjorth", "complexity"]]
    assert found == [*zip(kinds, [4, 10, 2, 2], strict=True)]
    assert_allclose(line(panels[2], "b")[1], table["b_hjorth_mobility"])
    assert len(plot.plot_over_time(given, table, axes=pyplot.subplots(2)[1])[1].lines) == 18
    with pytest.raises(ValueError, match="2 or 5 Axes"):
        plot.plot_over_time(given, table, axes=pyplot.subplots(3)[1])


def test_each_band_has_its_line(rng):
    given = se.Recording((rng.normal(size=800),), ("Fz",), (100,))
    bank = FilterBank({"theta": (4, 8), "beta": (13, 30)})
    table = pd.concat(
        se.extract_features([given], se.ApEn(), preprocess=step, window="2s").assign(band=band)
        for band, step in bank.band_steps().items()
    )
    expected = [[1, 3, 5, 7], table.query("band == 'beta'")["apen_m2_r0.2"]]
    assert_allclose(line(plot.plot_over_time(given, table)[1], "beta"), expected)


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_bands_are_kept_apart_and_only_the_true_point_gets_a_dot(layout, rng, pyplot):
    names, y = [f"mse_m2_r{r}_s{s}" for r in (0.2, 0.5) for s in (1, 2)], np.arange(20) % 2
    keys = [(channel, band) for channel in ("Fz", "Cz") for band in ("theta", "beta")]
    parts = {key: pd.DataFrame(rng.normal(size=(20, 4)), columns=names) for key in keys}
    parts["Cz", "beta"]["mse_m2_r0.5_s2"] += 9 * y
    table = pd.concat(parts, names=["channel", "band", "subject"])
    if layout == "wide":
        table = table.unstack("channel")
        table.columns = [f"{channel}_{name}" for name, channel in table.columns]
    table = table.reset_index().assign(y=lambda rows: rows["subject"] % 2)
    panels = plot.plot_separation(table, "y", "subject").figure.axes[:-1]
    dots = {axes.get_title(): np.ravel(line(axes, "adjusted p")).tolist() for axes in panels}
    nowhere = {"Fz, theta": [], "Fz, beta": [], "Cz, theta": []}
    assert dots == {"all channels": [0.5, 2], "Cz, beta": [0.5, 2]} | nowhere
    assert "adjusted" not in str(legend(plot.plot_separation(table, "y", channel=0, test=False)))
    axes = plot.plot_multiscale(table.filter(regex="r0.5|channel|band"), table["y"], channel="Cz")
    assert_allclose(line(axes, "1, beta")[1], parts["Cz", "beta"].iloc[1::2, 2:].median())
    feature = "mse_m2_r0.5_s2" if layout == "long" else "Cz_mse_m2_r0.5_s2"
    panels = plot.plot_groups(table, "y", "subject", features=feature)
    assert sum("beta" in axes.get_title() for axes in panels) == len(panels) / 2
    pyplot.close("all")


@pytest.fixture
def analyses(rng):
    """Simulated: "firm" differs between the classes in both tables, and "frail" in one."""
    y = np.arange(20) % 2
    table = pd.DataFrame({"y": y, "age": rng.normal(size=20), "firm": 9 * y + rng.normal(size=20)})
    same = (np.arange(20) // 2) / 10
    return {"_$raw$": table.assign(frail=same - 9 * y), "clean": table.assign(frail=same)}


@pytest.mark.parametrize(("covariates", "effect"), [(None, "auc"), (["age"], "difference")])
def test_analyses_show_effects_intervals_and_disagreement(analyses, covariates, effect):
    options = {"features": ["firm", "frail"], "covariates": covariates}
    result = se.stats.compare_analyses(analyses, "y", **options)
    first = plot.plot_analyses(result)
    panels = first.figure.axes
    assert len(panels) == (2 if covariates else 1)
    drawn = [each for axes in panels for each in axes.lines[1:] if len(each.get_xdata())]
    bars, dots = drawn[::2], drawn[1::2]
    assert_allclose([bar.get_xdata() for bar in bars], result[[f"{effect}_low", f"{effect}_high"]])
    assert_allclose([dot.get_xdata()[0] for dot in dots], result[effect])
    assert [dot.get_mfc() == "white" for dot in dots] == [False, False, False, True]
    names = [label.get_text() for axes in panels for label in axes.get_yticklabels()]
    assert names == ["firm", "frail\n(analyses disagree)"]
    assert legend(first)[:2] == [*analyses]
    assert not first.get_legend().get_texts()[0].get_parse_math()


def test_analyses_refuse_other_tables(analyses):
    with pytest.raises(ValueError, match="must come from compare_analyses"):
        plot.plot_analyses(se.stats.compare_groups(analyses["clean"], "y", features=["firm"]))
