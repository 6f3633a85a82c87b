"""What the pictures hold."""

import matplotlib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from signals import autoregressive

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
    assert legend(given)[:2] == ["undefined", "maximum (without self-matches)"]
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
