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
    to the MMG. No parameter was fitted to give a particular entropy, and the simulated MMG has not
    been compared with a real one.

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

    Notes
    -----
    **The EMG.** Each fibre is a line source with a radius of 25 µm, which carries Rosenfalck's
    action potential from its end plate to both of its ends. The tissue under the flat skin conducts
    0.33 S/m along the fibres and 0.063 S/m across them, and the inside of a fibre 1.01 S/m. The
    signal is the difference between two point electrodes. The units fire independently, at
    intervals that follow a gamma distribution, and do not tire.

    **The MMG.** Each firing sets off a twitch, and the twitches shake the muscle, which is a damped
    resonator. The signal is its acceleration. A fibre moves the sensor by 50 nm if it lies 10 mm
    away, and by less if it is further.

    There are 100 motor units of 50 to 1,000 fibres, of which 20 are simulated and scaled up. Below,
    "± 5 mm" means that each fibre's value is drawn uniformly within that distance.

    - A unit lies 3 to 22 mm under the fat and up to 15 mm to either side, and its fibres ± 3 mm.
    - Along the muscle, the end plates lie at 0 ± 5 mm, and the electrodes at 20 and 30 mm.
    - From the smallest unit to the largest, the conduction velocity rises by 1 m/s, the firing rate
      falls from 35 to 15 Hz, and a twitch's contraction time from 90 to 30 ms. The coefficient of
      variation of the firing intervals is 0.2.
    - Drawn for each subject are the skin and fat (2 to 5 mm), the fibres' length each way (55 to
      75 mm, ± 5 mm), the mean conduction velocity (3.5 to 5 m/s), a factor of all firing rates
      (0.85 to 1.15), and the muscle's resonance (15 to 30 Hz) and damping ratio (0.2 to 0.4).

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
