"""Simulated biceps EMG with the settings of Shi's repeatability study."""

import numpy as np
from sklearn.utils import Bunch

from .._utils.types import Floats
from .._utils.validation import Seed, as_generator, check_integer
from ._motor_units import (
    Fibres,
    action_potential,
    count_samples,
    draw_firings,
    superpose,
)

_N_UNITS = 50
_ELECTRODES = (30.0, 40.0)
_FIRING_RATE = 6.0
_FIRING_VARIATION = 0.25
_SKIN_AND_FAT = 3.0  # mm: the stated ranges would let a fibre touch the electrode

_DESCRIPTION = """\
Simulated surface EMG of the biceps
===================================

Simulated, not recorded. Each record is the sum of the action potentials of 50
motor units of 50 to 100 finite-length fibres, under a bipolar electrode, in mV
and without noise. The geometry, conduction velocity and firing rate are those of
figure 5 in Shi, "Review and Testing of Entropy Metrics Applied to surface
Electromyography" (2014). The simulator is skentropy's, not that report's Myosim.
"""


def make_biceps_emg(
    n_records: int = 50,
    *,
    duration: float = 1.0,
    sampling_rate: float = 5000,
    bits: int | None = 12,
    random_state: Seed = None,
) -> Bunch:
    """Simulate surface EMG records of the biceps, each from a different muscle.

    The settings are those of figure 5 in Shi, "Review and Testing of Entropy Metrics Applied to
    surface Electromyography". The EMG is modelled as in `make_emg_mmg`.

    Parameters
    ----------
    n_records : int, default=50
        The number of records. With one seed, asking for more leaves the first ones unchanged.
    duration : float, default=1.0
        In seconds.
    sampling_rate : float, default=5000
        In Hz, at least 100.
    bits : int or None, default=12
        From 2 to 32. Each record is rounded to ``2**bits - 1`` levels that span its own range.
        None leaves it unrounded.
    random_state : int, Generator, RandomState or None, default=None
        An integer makes the result repeatable.

    Returns
    -------
    simulated : Bunch
        emg : ndarray of shape (n_records, n_times)
            In mV.
        sampling_rate : float
            In Hz.
        DESCR : str
            What was simulated.

    Notes
    -----
    There are 50 motor units of 50 to 100 fibres. Below, "± 5 mm" means that each fibre's value is
    drawn uniformly within that distance.

    - A unit lies 10 to 60 mm deep, and its fibres ± 10 mm. To the side it lies at -20 to 15 mm, and
      its fibres ± 5 mm.
    - Along the muscle, the end plates lie at 0, and the fibres' ends at -220 and 180 mm, all
      ± 5 mm. The electrodes lie at 30 and 40 mm, and add no noise.
    - A unit conducts at 3.8 to 4.2 m/s. It fires at 6 Hz, at intervals whose coefficient of
      variation is 0.25. That is so seldom that the one or two units nearest the skin dominate most
      records.

    Three things differ from Shi's figure. Its entry for firing, "6 * 0.25 Hz", is taken to mean a
    rate and a coefficient of variation. The limb's radius, and the slow drift of the conduction
    velocity, are left out. And no fibre is less than 3 mm deep.

    Examples
    --------
    >>> from skentropy.datasets import make_biceps_emg
    >>> make_biceps_emg(2, random_state=0).emg.shape
    (2, 5000)
    """
    check_integer("n_records", n_records)
    n_times = count_samples(duration, sampling_rate)
    if bits is not None:
        check_integer("bits", bits, minimum=2)
        if bits > 32:
            raise ValueError(f"bits must be at most 32, or None for no rounding; got {bits}.")

    generators = as_generator(random_state).spawn(n_records)
    emg = np.array([_simulate_record(n_times, sampling_rate, rng) for rng in generators])
    if bits is not None:
        emg = _quantise(emg, 2 ** int(bits) - 1)
    return Bunch(emg=emg, sampling_rate=sampling_rate, DESCR=_DESCRIPTION)


def _simulate_record(n_times: int, sampling_rate: float, rng: np.random.Generator) -> Floats:
    potentials = [
        action_potential(_draw_fibres(rng), rng.uniform(3.8, 4.2), _ELECTRODES, sampling_rate)
        for _ in range(_N_UNITS)
    ]
    firings = [
        draw_firings(_FIRING_RATE, _FIRING_VARIATION, n_times, sampling_rate, rng)
        for _ in range(_N_UNITS)
    ]
    return superpose(potentials, firings, n_times)


def _draw_fibres(rng: np.random.Generator) -> Fibres:
    n_fibres = rng.integers(50, 100, endpoint=True)
    return Fibres(
        depth=np.maximum(rng.uniform(10, 60) + rng.uniform(-10, 10, n_fibres), _SKIN_AND_FAT),
        sideways=rng.uniform(-20, 15) + rng.uniform(-5, 5, n_fibres),
        end_plate=rng.uniform(-5, 5, n_fibres),
        distal_end=-220 + rng.uniform(-5, 5, n_fibres),
        proximal_end=180 + rng.uniform(-5, 5, n_fibres),
    )


def _quantise(records: Floats, n_levels: int) -> Floats:
    lowest = records.min(axis=1, keepdims=True)
    step = np.ptp(records, axis=1, keepdims=True) / (n_levels - 1)
    step[step == 0] = 1  # a record of a few samples can fall between firings
    return lowest + step * np.rint((records - lowest) / step)
