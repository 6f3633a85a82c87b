"""What the pictures hold."""

import io
import pickle
import re

import matplotlib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive
from studies import simulate_study

import skentropy as se
from skentropy import plot

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def pyplot():
    import matplotlib.pyplot as plt

    yield plt
    for number in plt.get_fignums():
        plt.figure(number).canvas.draw()
    plt.close("all")


@pytest.fixture
def x(rng):
    return autoregressive(rng, 600)


def line(axes, label):
    (found,) = [line for line in axes.lines if line.get_label().startswith(label)]
    return found.get_data()


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_heat_map_shows_the_values_the_ridge_and_what_is_undefined(x, pyplot):
    surface = se.entropy_surface(x, [3, 1, 2], np.arange(100)[::-1] / 50)
    _, given = pyplot.subplots()
    assert surface.plot(ax=given) is given
    cells = given.collections[-1].get_array()
    assert_array_equal(cells.filled(np.nan), surface.sample_entropy[[1, 2, 0], -2::-1])
    assert cells.mask.any()
    assert legend(given) == ["undefined"]
    assert not given.lines
    with_self = se.entropy_surface(x, self_matches=True)
    assert_array_equal(line(with_self.plot(), "ridge (with self"), [with_self.ridge.r, with_self.m])


def test_surface_in_three_dimensions(x, pyplot):
    surface = se.entropy_surface(x, self_matches=True)
    ridge = plot.plot_surface(surface, kind="3d").lines[0].get_data_3d()
    assert_allclose(ridge, [np.log10(surface.ridge.r), surface.m, surface.ridge.height])
    with pytest.raises(ValueError, match="projection"):
        plot.plot_surface(surface, kind="3d", ax=pyplot.subplots()[1])


@pytest.mark.parametrize("quantity", ["correlation_sum", "escaping_vectors", "sample_entropy"])
def test_curves_mark_r_max(quantity, x):
    surface = se.entropy_surface(x, 2)
    axes, values = plot.plot_curves(surface, quantity), getattr(surface, quantity)[0]
    assert_array_equal(line(axes, "m = 2"), [surface.r, values])
    assert_allclose(line(axes, "$r_"), [surface.r_max, values[surface.r == surface.r_max]])
    assert plot.plot_surface(surface, quantity).get_ylim() == (1.5, 2.5)


def test_apen_marks_its_maximum(x):
    assert_allclose(line(plot.plot_apen(x, [2, 3]), "maximum"), se.apen_max(x, [2, 3])[::-1])


def test_entropy_lies_under_its_signal(x):
    x[250] = np.nan
    table = se.entropy_over_time(x, se.ApEn(nan_policy="propagate"), 100, sampling_rate=50)
    upper, lower = plot.plot_over_time(x, table)
    assert_allclose(upper.lines[0].get_xdata()[-1], 599 / 50)
    assert_allclose(line(lower, "apen"), [table["time"], table["apen_m2_r0.2"]])
    shaded = lower.collections[0].get_paths()[0].vertices[:, 0]
    assert (shaded.min(), shaded.max()) == (4, 6)


def test_multiscale_curves_by_class(rng):
    entropy, labels = rng.random((10, 3)), np.array(["a", "b"] * 5)
    entropy[0, 2] = np.nan
    axes = plot.plot_multiscale(entropy, labels, scales=[1, 2, 5])
    assert_array_equal(line(axes, "a"), [[1, 2, 5], np.nanmedian(entropy[::2], axis=0)])
    assert legend(axes) == ["a (n = 5)", "b (n = 5)", "partly undefined"]
    with pytest.raises(ValueError, match="a row for each"):
        plot.plot_multiscale(entropy, labels[1:])


def test_parametric_range(rng):
    X = np.array([rng.normal(size=300), rng.lognormal(0, 2, 300), np.zeros(300)])
    result = se.parametric_sample_entropy(X, random_state=0)
    axes = plot.plot_parametric(result)
    windows = [line(axes, name)[0].tolist() for name in ("measured, in", "measured, out", "undef")]
    assert windows == [[0], [1], [2]]
    assert_allclose(axes.collections[0].get_segments()[0][:, 1], [result.low[0], result.high[0]])


def test_r_has_its_unit_where_that_is_known(x):
    surface = se.entropy_surface(x, r_scale="absolute")
    assert surface.plot().get_xlabel() == "r (signal's unit)"
    assert plot.plot_curves(se.entropy_surface(x)).get_xlabel() == "r (SD)"
    assert plot.plot_apen(x, r_scale="absolute").get_xlabel() == "r (signal's unit)"
    del vars(surface)["r_scale"], vars(surface)["resolution"]
    assert pickle.loads(pickle.dumps(surface)).plot().get_xlabel() == "r"
    assert se.EntropySurface(*vars(surface).values()).r_scale is None


def test_at_a_columns_width_legends_hide_nothing_and_the_map_is_light(x, pyplot):
    surface = se.entropy_surface(x)
    with pyplot.rc_context({"figure.figsize": (3.5, 3)}):
        pictures = [
            surface.plot(),
            plot.plot_curves(surface),
            plot.plot_multiscale(x.reshape(-1, 6), np.arange(100) % 3),
            plot.plot_over_time(x, se.entropy_over_time(x, size=100))[1],
        ]
    for axes in pictures:
        axes.figure.canvas.draw()
        box, page = axes.get_legend().get_window_extent(), axes.figure.bbox
        assert 0 <= box.y0 < box.y1 <= axes.xaxis.label.get_window_extent().y0
        assert 0 <= box.x0 < box.x1 <= page.x1
    mesh = pictures[0].collections[-1]
    assert mesh.to_rgba(surface.sample_entropy[1, [19, 99]])[:, :3].mean(axis=1).min() > 0.4


def test_the_flat_range_below_a_step_is_cut_short(x):
    quantised = np.round(x / x.std() * 4)
    left = se.entropy_surface(quantised, [1, 2]).plot().get_xlim()[0]
    assert 0.1 < left < 1 / quantised.std()


def test_curves_run_along_sorted_grids(x):
    recording = se.Recording((x,), ("EMG",), (100.0,))
    axes = plot.plot_apen(recording, [3, 1], [0.5, 0.1, 0.3])
    radii = [0.1, 0.3, 0.5]
    assert_allclose(line(axes, "m = 3"), [radii, se.approximate_entropy(x, 3, radii)])
    axes = plot.plot_curves(se.entropy_surface(x, [2, 1], [0.5, 0.1, 0.3]), "sample_entropy")
    assert_allclose(line(axes, "m = 1"), [radii, se.sample_entropy(x, 1, radii)])


def test_scales_come_from_names_and_are_sorted(rng):
    measure = se.MultiscaleEntropy(r=0.5, scales=[10, 1, 5]).set_output(transform="pandas")
    table = measure.fit_transform(rng.normal(size=(3, 600)))
    expected = [[1, 5, 10], table.median().to_numpy()[[1, 2, 0]]]
    for axes in [
        plot.plot_multiscale(table),
        plot.plot_multiscale(table.median()),
        plot.plot_multiscale(table.assign(file="a", age=3)),
        plot.plot_multiscale(table.set_axis([10, 1, 5], axis=1)),
        plot.plot_multiscale(table.to_numpy(), scales=[10, 1, 5]),
    ]:
        assert_allclose(line(axes, "median"), expected)
    with pytest.raises(ValueError, match="twice"):
        plot.plot_multiscale(table.to_numpy(), scales=[1, 1, 2])


def test_each_channel_and_aggregate_has_its_multiscale_curve(x):
    recording = se.Recording((x, x**2), ("emg_s1", "emg_s2"), (100.0, 100.0))
    measure = se.Windowed(se.MultiscaleEntropy(measure=se.PermutationEntropy(), scales=[4, 2]))
    table = measure.set_output(transform="pandas").fit_transform([recording])
    axes = plot.plot_multiscale(table)
    assert legend(axes) == [f"s{k} {how} (n = 1)" for k in (1, 2) for how in ("mean", "std")]
    columns = ["emg_s2_permen_m3_s2_std", "emg_s2_permen_m3_s4_std"]
    assert_allclose(line(axes, "s2 std"), [[2, 4], table.loc[0, columns]])
    assert axes.get_ylabel() == "permutation entropy"


@pytest.mark.parametrize("size", [100, "1s"])
def test_a_recording_keeps_its_clock_and_its_pause(size, x):
    times = 50 + np.arange(600) / 100 + 20 * (np.arange(600) >= 300)
    recording = se.Recording((x,), ("EMG",), (100.0,), units=("mV",), times=(times,))
    table = se.entropy_over_time(recording, se.ApEn(), size)
    extracted = se.extract_features([recording], [se.ApEn()], window=size)
    for given in (table, table[::-1], extracted):
        upper, lower = plot.plot_over_time(recording, given)
        assert_allclose(upper.lines[0].get_data(), np.insert([times, x], 300, np.nan, axis=1))
        (curve,) = lower.lines
        assert_allclose(curve.get_data(), np.insert(table.iloc[:, 2:].T, 3, np.nan, axis=1))
    assert (upper.get_ylabel(), lower.get_xlabel()) == ("EMG (mV)", "time (s)")
    lower = plot.plot_over_time(x, table)[1]  # the bare samples have lost the clock
    assert lower.get_xlabel() == "sample"
    assert_allclose(line(lower, "apen")[0], np.arange(50, 600, 100))


def test_intervals_lie_at_their_beats(rng):
    rr = np.linspace(400, 1200, 1500) + rng.normal(0, 20, 1500)
    table = se.entropy_over_time(rr, se.ApEn(), "2min", intervals=True)
    for given in (rr, se.Recording((rr,), ("RR",), (None,))):
        upper, lower = plot.plot_over_time(given, table)
        assert_allclose(upper.lines[0].get_xdata(), rr.cumsum() / 1000)
        assert_allclose(line(lower, "apen")[0], table["time"])
    assert lower.get_xlabel() == "time (min)"
    assert all(float(t.get_text()) == t.get_position()[0] / 60 for t in lower.get_xticklabels())
    with pytest.raises(ValueError, match="recording that was measured"):
        plot.plot_over_time(rr[:500], table)


def test_channels_are_stacked(x):
    recording = se.Recording((x, 1000 * x), ("a", "b"), (100.0, 100.0))
    upper, _ = plot.plot_over_time(recording, se.entropy_over_time(recording))
    assert upper.lines[0].get_ydata().min() > upper.lines[1].get_ydata().max()
    assert [label.get_text() for label in upper.get_yticklabels()] == ["a", "b"]
    with pytest.raises(ValueError, match="more than one channel"):
        plot.plot_over_time(recording, se.extract_features([recording], window=300))


def test_separation_is_what_the_selector_scores(rng):
    names = [f"sampen_m{m}_r{r}" for m in (3, 1, 2) for r in (0.5, 0.1, 0.2)]
    table = pd.DataFrame(rng.normal(size=(40, 9)), columns=names)
    y, groups = np.arange(40) // 20, np.arange(40) // 2
    table["sampen_m1_r0.5"] += 9 * y
    table.loc[0, "sampen_m3_r0.1"] = np.nan
    scores = se.SelectMR().fit(table, y, groups).scores_
    axes = plot.plot_separation(table.assign(file="a"), y, groups)
    cells = axes.collections[-1].get_array().filled(np.nan)
    assert_allclose(cells, scores.unstack().sort_index().sort_index(axis=1))
    assert_allclose(line(axes, f"usual (2, 0.2): {scores[2, 0.2]:.2f}"), [[0.2], [2]])
    assert_allclose(line(axes, "best (1, 0.5): 1.00"), [[0.5], [1]])
    off_grid = plot.plot_separation(table.filter(like="m1_r0.5"), y)
    assert off_grid.viewLim.contains(0.2, 2)
    assert "usual" not in str(legend(plot.plot_separation(table, y, r_scale="absolute")))
    only_m = table.iloc[:, [0, 3]].set_axis(["permen_m5", "permen_m3"], axis=1)
    assert_allclose(plot.plot_separation(only_m, y, groups).lines[0].get_data()[1], cells[::2, 2])


@pytest.fixture
def eeg(rng):
    """A simulated wide table of eight channels, in which only "EEG_C_2" tells the classes apart."""
    channels = ["EEG_Fz", "EEG_C", "EEG_C_2", *(f"P_m{k}" for k in range(5))]
    names = [f"mse_m{m}_r{r}_s{s}" for m in (1, 2) for r in (0.2, 0.5) for s in (1, 2)]
    y = np.arange(20) % 2
    parts = {name: pd.DataFrame(rng.normal(size=(20, 8)), columns=names) for name in channels}
    parts["EEG_C_2"] += 9 * y[:, None]
    wide = pd.concat([part.add_prefix(f"{name}_") for name, part in parts.items()], axis=1)
    long = pd.concat([part.assign(channel=name) for name, part in parts.items()])
    return parts, [(wide, y), (long, np.tile(y, 8))]


@pytest.mark.parametrize("layout", [0, 1], ids=["wide", "long"])
def test_many_channels_get_a_multiscale_panel_each(eeg, layout, pyplot):
    parts, (table, y) = eeg[0], eeg[1][layout]
    table = table.filter(regex="m2_r0.2|^channel")
    first = plot.plot_multiscale(table, y)
    panels = first.figure.axes
    assert [axes.get_title() for axes in panels] == [f"{name} (n = 10, 10)" for name in parts]
    assert [text.get_text() for text in first.figure.legends[0].get_texts()] == ["0", "1"]
    expected = [[1, 2], parts["EEG_C"].filter(like="m2_r0.2")[1::2].median()]
    assert_allclose(line(panels[1], "1"), expected)
    assert_allclose(line(plot.plot_multiscale(table, y, channel="eeg_c"), "1 (n = 10)"), expected)
    given = pyplot.subplots()[1]
    assert len(legend(plot.plot_multiscale(table, y, ax=given))) == 16
    with pytest.raises(ValueError, match="no channel 'Cz', only 0 'EEG_Fz'"):
        plot.plot_multiscale(table, y, channel="Cz")


@pytest.mark.parametrize("layout", [0, 1], ids=["wide", "long"])
def test_separation_shows_the_channel_that_the_average_hides(eeg, layout, pyplot):
    def cells(axes):
        return axes.collections[-1].get_array()

    parts, (table, y) = eeg[0], eeg[1][layout]
    together = plot.plot_separation(table, y)
    panels = {axes.get_title(): axes for axes in together.figure.axes[:-1]}
    assert list(panels) == ["all channels", *parts]
    assert cells(together).max() < 0.75
    assert cells(panels["EEG_C_2"]).min() == 1
    expected = cells(plot.plot_separation(parts["EEG_C"], y[:20]))
    assert_allclose(cells(panels["EEG_C"]), expected)
    assert_allclose(cells(plot.plot_separation(table, y, channel="EEG_C")), expected)
    assert_allclose(cells(plot.plot_separation(table, y, ax=pyplot.subplots()[1])), cells(together))
    pyplot.close("all")  # drawing nine maps would take a second


def test_groups_have_a_dot_for_each_subject(rng):
    table = simulate_study(rng, [5, 5], paired=True, n_features=2).assign(never=np.nan)
    means = table.groupby(["task", "subject"])["f1"].mean()
    panels = plot.plot_groups(table, "task", "subject")
    assert [axes.get_title() for axes in panels] == ["f0", "f1", "never"]
    assert_allclose(np.hstack([dots.get_offsets()[:, 1] for dots in panels[1].collections]), means)
    assert_allclose(panels[1].lines[0].get_ydata()[:3], [*means.xs(0, level=1), np.nan])
    assert_allclose(panels[1].lines[2].get_ydata(), means["a"].median())
    assert [label.get_text() for label in panels[1].get_xticklabels()] == ["a\nn = 5", "b\nn = 5"]
    assert panels[2].texts[0].get_text() == "undefined"


def test_groups_draw_the_chosen_panels_on_given_axes(eeg, pyplot):
    (wide, y), (long, long_y) = eeg[1]
    best = se.stats.compare_groups(long, long_y).nsmallest(1, "p").index
    given = pyplot.subplots()[1]
    assert plot.plot_groups(long, long_y, features=best, axes=given) == [given]
    assert given.get_title() == "EEG_C_2\n" + best[0][1]
    with pytest.raises(ValueError, match="must hold 8 Axes"):
        plot.plot_groups(long, features="mse_m1_r0.2_s1", axes=given)
    with pytest.raises(ValueError, match="64 panels to draw"):
        plot.plot_groups(wide, y)


@pytest.mark.parametrize("name", ["_EMG_$1_$2", "$x$"])
def test_users_text_stays_text_in_every_figure(name, x, pyplot):
    def texts(axes):
        page = io.StringIO()
        with pyplot.rc_context({"svg.fonttype": "none"}):
            axes.figure.savefig(page, format="svg")
        pyplot.close(axes.figure)
        return re.findall(">([^<>]+)</text>", page.getvalue())

    one = se.Recording((x,), (name,), (100.0,), units=(name,))
    assert f"{name} ({name})" in texts(plot.plot_over_time(one, se.entropy_over_time(one))[0])
    two = se.Recording((x, -x), (name, "b"), (100.0, 100.0))
    drawn = texts(plot.plot_over_time(two, se.entropy_over_time(two))[0])
    assert {name, f"{name}_sampen_m2_r0.2"} <= set(drawn)
    columns = [f"{channel}_permen_m3_s{scale}" for channel in (name, "b") for scale in (1, 2)]
    table, y = pd.DataFrame(x[:32].reshape(8, 4), columns=columns), [name, "b", "c", "d"] * 2
    assert {name, f"{name} (n = 2, 2, 2, 2)"} <= set(texts(plot.plot_multiscale(table, y)))
    axes = plot.plot_multiscale(table.iloc[:, :2], y)
    assert f"{name} (n = 2)" in texts(plot.plot_multiscale(table.iloc[:, 2:], ax=axes))
    assert name in texts(plot.plot_separation(table, y))
    drawn = texts(plot.plot_groups(table, [name, "b"] * 4, features=columns[0])[0])
    assert {name, columns[0]} <= set(drawn)


@pytest.mark.parametrize("draw", [plot.plot_multiscale, plot.plot_separation])
def test_labels_may_be_a_column_and_a_series_is_matched_by_its_index(draw, rng):
    columns = [f"mse_m2_r{r}_s{scale}" for r in (0.1, 0.2) for scale in (1, 2)]
    table = pd.DataFrame(rng.random((8, 4)), columns=columns).assign(task=list("aaaabbbb"))
    named, given = (draw(table, labels).lines[0].get_data() for labels in ("task", table["task"]))
    assert_allclose(named, given)
    shuffled = table.sample(frac=1, random_state=0)
    assert_allclose(draw(shuffled, table["task"]).lines[0].get_data(), named)
    assert_allclose(draw(table.set_axis([*"stuvwxyz"]), table["task"]).lines[0].get_data(), named)
