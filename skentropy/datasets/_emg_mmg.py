"""Simulated EMG and MMG of one strong isometric contraction."""

import numpy as np
from sklearn.utils import Bunch

from .._utils.types import Floats
from .._utils.validation import Seed, as_generator, check_integer, check_number
from ._motor_units import (
    Fibres,
    action_potential,
    count_samples,
    draw_firings,
    superpose,
    twitch_acceleration,
)

_N_UNITS = 100
_ELECTRODES = (20.0, 30.0)
_FIRING_VARIATION = 0.2
_DRAWN_FIBRES = 20  # stand for all of a unit's fibres, which keeps the simulation quick
_DISPLACEMENT_PER_FIBRE = 5e-8  # metres at the peak of a twitch, for a unit 10 mm deep

_DESCRIPTION = """\
Simulated EMG and MMG of an isometric contraction
=================================================

Simulated, not recorded. In each subject 100 motor units of the biceps fire at
steady rates. Their action potentials, from finite-length fibres under a bipolar
electrode, sum to the electromyogram (EMG, mV). The same firings set off twitches
that shake the muscle, a damped resonator, and sum to the mechanomyogram (MMG,
m/s^2). Subjects differ in anatomy, conduction velocity, firing rates and
resonance. Both sensors add white noise.

The default size follows Castiglioni et al., "Assessing Sample Entropy of
Physiological Signals by the Norm Component Matrix Algorithm". The model is not
fitted to their recordings, and the MMG has not been compared with a real one.
"""


def make_emg_mmg(
    n_subjects: int = 8,
    *,
    duration: float = 20.0,
    sampling_rate: float = 2000,
    noise: float = 0.02,
    random_state: Seed = None,
) -> Bunch:
    """Simulate the electromyogram and mechanomyogram of a strong isometric contraction.

    Motor units' action potentials sum to the EMG, and the damped twitches of the same firings sum
    to the MMG. The manual's page on data lists the model's parameters.

    Parameters
    ----------
    n_subjects : int, default=8
        The number of subjects. With one seed, asking for more leaves the first ones unchanged.
    duration : float, default=20.0
        In seconds.
    sampling_rate : float, default=2000
        In Hz, at least 100.
    noise : float, default=0.02
        The standard deviation of each sensor's white noise, as a fraction of its signal's.
    random_state : int, Generator, RandomState or None, default=None
        An integer makes the result repeatable.

    Returns
    -------
    simulated : Bunch
        emg : ndarray of shape (n_subjects, n_times)
            In mV.
        mmg : ndarray of shape (n_subjects, n_times)
            The skin's acceleration in m/s².
        sampling_rate : float
            In Hz.
        DESCR : str
            What was simulated.

    Examples
    --------
    >>> from skentropy.datasets import make_emg_mmg
    >>> simulated = make_emg_mmg(2, duration=1.5, random_state=0)
    >>> simulated.emg.shape, simulated.mmg.shape
    ((2, 3000), (2, 3000))
    """
    check_integer("n_subjects", n_subjects)
    check_number("noise", noise, minimum=0)
    n_times = count_samples(duration, sampling_rate)

    signals = np.empty((2, n_subjects, n_times))
    for subject, rng in enumerate(as_generator(random_state).spawn(n_subjects)):
        clean = _simulate_subject(n_times, sampling_rate, rng)
        signals[:, subject] = rng.normal(clean, noise * clean.std(axis=1, keepdims=True))
    return Bunch(emg=signals[0], mmg=signals[1], sampling_rate=sampling_rate, DESCR=_DESCRIPTION)


def _simulate_subject(n_times: int, sampling_rate: float, rng: np.random.Generator) -> Floats:
    """Return the EMG and the MMG, shape (2, n_times)."""
    skin_and_fat = rng.uniform(2, 5)
    half_length = rng.uniform(55, 75)
    mean_velocity = rng.uniform(3.5, 5)
    drive = rng.uniform(0.85, 1.15)
    resonance = rng.uniform(15, 30)
    damping = rng.uniform(0.2, 0.4)

    # In order of recruitment: later units are larger, conduct and twitch faster, and fire slower.
    sizes = np.geomspace(50, 1000, _N_UNITS)
    velocities = mean_velocity + np.linspace(-0.5, 0.5, _N_UNITS)
    contraction_times = np.geomspace(0.09, 0.03, _N_UNITS)
    rates = drive * np.linspace(35, 15, _N_UNITS)

    potentials, twitches = [], []
    for size, velocity, contraction_time in zip(sizes, velocities, contraction_times, strict=True):
        fibres = _draw_fibres(skin_and_fat, half_length, rng)
        potential = action_potential(fibres, velocity, _ELECTRODES, sampling_rate)
        potentials.append(potential * size / _DRAWN_FIBRES)
        distance = np.hypot(fibres.depth, fibres.sideways).mean()
        twitch = twitch_acceleration(contraction_time, resonance, damping, sampling_rate)
        twitches.append(twitch * size * _DISPLACEMENT_PER_FIBRE * 10 / distance)
    firings = [draw_firings(rate, _FIRING_VARIATION, n_times, sampling_rate, rng) for rate in rates]
    return np.array(
        [superpose(waveforms, firings, n_times) for waveforms in (potentials, twitches)]
    )


def _draw_fibres(skin_and_fat: float, half_length: float, rng: np.random.Generator) -> Fibres:
    def scatter(half_width: float) -> Floats:
        return rng.uniform(-half_width, half_width, _DRAWN_FIBRES)

    return Fibres(
        depth=skin_and_fat + rng.uniform(3, 22) + scatter(3),
        sideways=rng.uniform(-15, 15) + scatter(3),
        end_plate=scatter(5),
        distal_end=-half_length + scatter(5),
        proximal_end=half_length + scatter(5),
    )
