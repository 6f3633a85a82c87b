"""Results that others published, and other libraries where their conventions agree with ours."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from signals import autoregressive

import skentropy as se


def physionet_results(path):
    """SampEn by m, from the output of PhysioNet's sampen."""
    found = re.findall(r"^SampEn\((\d+),.*?\) = ([\d.]+)", path.read_text(), re.MULTILINE)
    return {int(m): float(value) for m, value in found if int(m) > 0}


@pytest.mark.filterwarnings("ignore::skentropy.exceptions.ResolutionWarning")
@pytest.mark.parametrize(
    ("signal", "size", "r_scale", "results"),
    [
        ("sampentest.txt", None, "sd", "expected.out"),
        ("test.txt", 100, "absolute", "expected.100"),
        ("test.txt", 1000, "absolute", "expected.1000"),
        ("test.txt", 10_000, "absolute", "expected.10000"),
        ("test.txt", 100_000, "absolute", "expected.100000"),
        ("test.txt", 10_000, "sd", "expected.10000vn"),
    ],
)
def test_physionets_sampen(real_data, signal, size, r_scale, results):
    folder = real_data / "reference" / "sampen"
    expected = physionet_results(folder / results)
    found = se.sample_entropy(np.loadtxt(folder / signal)[:size], list(expected), r_scale=r_scale)
    assert_allclose(found, list(expected.values()), atol=6e-7, rtol=0)


def test_physionets_multiscale_tutorial(real_data):
    rr = np.loadtxt(real_data / "reference" / "mse_nsr040.txt")
    found = se.multiscale_entropy(rr, 2, 0.15, scales=[1, 3, 5, 7, 9])
    assert_allclose(found, [0.235, 0.192, 0.238, 0.257, 0.277], atol=5e-4, rtol=0)


def test_kubios(real_data):
    rr = np.loadtxt(real_data / "reference" / "kubios_rr.txt")
    found = (
        se.approximate_entropy(rr),
        se.sample_entropy(rr, convention="ncm"),
        se.sample_entropy(rr),
    )
    assert_allclose(found, [0.8479, 0.7436, 0.7370], atol=5e-5, rtol=0)


def test_near_kubios_after_detrending(real_data):
    rr = np.loadtxt(real_data / "reference" / "kubios_detrended_rr.txt")
    detrend = se.preprocessing.Detrend(method="smoothness", smoothing=256, intervals=True)
    assert_allclose(se.sample_entropy(detrend.fit_transform([rr]), convention="ncm"), 1.3886, 0.01)


@pytest.fixture
def x(rng):
    return 3 * autoregressive(rng, 600)


@pytest.mark.parametrize("tau", [1, 3])
def test_entropyhub(x, tau):
    hub = pytest.importorskip("EntropyHub")
    m, options = [1, 2, 3], {"m": 3, "tau": tau, "r": 0.3 * x.std()}
    assert_allclose(se.sample_entropy(x, m, 0.3, tau=tau), hub.SampEn(x, **options)[0][1:])
    assert_allclose(se.approximate_entropy(x, m, 0.3, tau=tau), hub.ApEn(x, **options)[0][1:])
    fuzzy = hub.FuzzEn(x, m=3, tau=tau, r=(0.3, 2))[0]
    assert_allclose(se.fuzzy_entropy(x, m, 0.3, tau=tau, r_scale="absolute"), fuzzy, rtol=1e-11)


def test_entropyhubs_multiscale(x):
    hub = pytest.importorskip("EntropyHub")
    sample = hub.MSobject("SampEn", m=2, r=0.3 * x.std())
    fuzzy, u = hub.MSobject("FuzzEn", m=2, r=(0.3, 2)), x / x.std()
    for kind, method, expected in [
        ("sample", "coarse", hub.MSEn(x, sample, 4)),
        ("sample", "composite", hub.cMSEn(x, sample, 4)),
        ("sample", "refined", hub.cMSEn(x, sample, 4, Refined=True)),
        ("fuzzy", "coarse", hub.MSEn(u, fuzzy, 4)),
        ("fuzzy", "composite", hub.cMSEn(u, fuzzy, 4)),
    ]:
        found = se.multiscale_entropy(x, 2, 0.3, scales=4, method=method, kind=kind)
        assert_allclose(found, expected[0], rtol=1e-11)


@pytest.mark.parametrize("size", [600, 5000])
def test_antropy(size, rng):
    antropy = pytest.importorskip("antropy")
    x = autoregressive(rng, size)
    assert_allclose(se.sample_entropy(x), antropy.sample_entropy(x))
    assert_allclose(se.approximate_entropy(x), antropy.app_entropy(x))


def test_antropy_leaves_out_ties_in_short_signals(x):
    antropy = pytest.importorskip("antropy")
    ticks = np.round(x)
    found = se.sample_entropy(ticks, r=np.nextafter(2, 0), r_scale="absolute")
    assert_allclose(found, antropy.sample_entropy(ticks, tolerance=2.0))


def test_neurokit2(x):
    import neurokit2 as nk

    r = 0.2 * np.sqrt(len(x) / (len(x) - 1))  # its SD has ddof 1
    assert_allclose(se.sample_entropy(x, r=r), nk.entropy_sample(x)[0])
    assert_allclose(abs(se.approximate_entropy(x, r=r)), nk.entropy_approximate(x)[0])
    assert_allclose(se.fuzzy_entropy(x, r=r, n=1), nk.entropy_fuzzy(x)[0])
