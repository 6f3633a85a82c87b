"""The simulated test signals of Aboy et al."""

from typing import Literal

import numpy as np
from sklearn.utils import Bunch

from .._utils.types import Floats
from .._utils.validation import Seed, as_generator, check_choice, check_number
from ._ecgsyn import steady_ecg

_DESCRIPTIONS = {
    "chirp": "a sine whose frequency rises linearly from 0.5 to 5 Hz",
    "harmonics": "four segments with 1, 2, 5 and 7 equal harmonics of 8 Hz",
    "noisy_quasiperiodic": (
        "an amplitude-modulated 1.2 Hz wave with two overtones, in four segments with white "
        "Gaussian noise 40, 30, 20 and 10 dB below it"
    ),
    "noise_steps": "white Gaussian noise in four segments of variance 1, 2, 4 and 8",
    "ecg": "an ECGSYN electrocardiogram in mV at a steady 60 beats a minute",
    "ecg_wander": (
        "an ECGSYN electrocardiogram in mV at a steady 60 beats a minute, with a baseline wander "
        "of 0.05 mV at 0.3 Hz"
    ),
}
_SOURCE = (
    'Aboy et al., "Characterization of Sample Entropy in the Context of Biomedical Signal Analysis"'
)
_N_SEGMENTS = 4


def make_test_signal(
    kind: Literal["chirp", "harmonics", "noisy_quasiperiodic", "noise_steps", "ecg", "ecg_wander"],
    *,
    duration: float | None = None,
    random_state: Seed = None,
) -> Bunch:
    """Simulate one of six signals that show what sample entropy responds to.

    They follow Aboy et al., "Characterization of Sample Entropy in the Context of Biomedical
    Signal Analysis".

    Parameters
    ----------
    kind : str
        One of:

        - "chirp": a sine that rises from 0.5 to 5 Hz.
        - "harmonics": four segments with 1, 2, 5 and 7 harmonics.
        - "noisy_quasiperiodic": a modulated wave in four segments of rising noise.
        - "noise_steps": white noise in four segments of rising power.
        - "ecg": the ECGSYN model of McSharry et al. at 60 beats a minute, in mV.
        - "ecg_wander": the same ECG with a sinusoidal baseline wander.
    duration : float, default=None
        Of the whole signal, in seconds, at least 2. None is 256 for the ECGs and 40 for the rest.
    random_state : int, Generator, RandomState or None, default=None
        An integer makes the noise repeatable.

    Returns
    -------
    simulated : Bunch
        signal : ndarray of shape (n_times,)
            The samples.
        sampling_rate : int
            256 Hz for the ECGs and 125 Hz for the rest.
        boundaries : ndarray of shape (n_segments + 1,)
            Segment k is ``signal[boundaries[k]:boundaries[k + 1]]``. A signal without steps is
            one segment.
        DESCR : str
            What was simulated.

    Notes
    -----
    These settings are our own, since the paper leaves them open:

    - The chirp lasts 40 s, because the paper's 5 s is shorter than its own window.
    - The harmonics are equally strong multiples of 8 Hz, so the highest lies near half the rate.
    - The quasi-periodic wave has 1.2 Hz and two overtones, and its amplitude varies by 30 %. The
      noise is 40, 30, 20 and 10 dB below it.
    - The steps of noise have the variances 1, 2, 4 and 8.
    - The ECG has no noise, and is solved exactly. The model's own baseline swings a little.
    - The paper's wander of 50 µV has a frequency of 0.3 Hz.

    Examples
    --------
    >>> from skentropy.datasets import make_test_signal
    >>> simulated = make_test_signal("noise_steps", random_state=0)
    >>> simulated.signal.shape, simulated.boundaries.tolist()
    ((5000,), [0, 1250, 2500, 3750, 5000])
    """
    check_choice("kind", kind, tuple(_DESCRIPTIONS))
    is_ecg = kind in ("ecg", "ecg_wander")
    sampling_rate = 256 if is_ecg else 125
    if duration is None:
        duration = 256 if is_ecg else 40
    check_number("duration (seconds)", duration, minimum=2)
    rng = as_generator(random_state)

    time = np.arange(round(duration * sampling_rate)) / sampling_rate
    n_segments = 1 if is_ecg or kind == "chirp" else _N_SEGMENTS
    boundaries = np.arange(n_segments + 1) * time.size // n_segments
    segment = np.repeat(np.arange(n_segments), np.diff(boundaries))

    if kind == "chirp":
        signal = _sine(0.5 + (5 - 0.5) * time / (2 * duration), time)
    elif kind == "harmonics":
        orders = np.arange(1, 8)[:, None]
        is_present = orders <= np.array([1, 2, 5, 7])[segment]
        signal = (is_present * _sine(8.0 * orders, time)).sum(axis=0)
    elif kind == "noisy_quasiperiodic":
        wave = _quasiperiodic(time)
        decibels = np.array([40, 30, 20, 10])[segment]
        signal = rng.normal(wave, wave.std() * 10 ** (-decibels / 20))
    elif kind == "noise_steps":
        signal = rng.normal(0, np.sqrt([1, 2, 4, 8])[segment])
    else:
        signal = steady_ecg(time.size, sampling_rate)
        if kind == "ecg_wander":
            signal = signal + 0.05 * _sine(0.3, time)

    description = f"Simulated test signal: {_DESCRIPTIONS[kind]}.\nAfter {_SOURCE}.\n"
    return Bunch(
        signal=signal, sampling_rate=sampling_rate, boundaries=boundaries, DESCR=description
    )


def _sine(frequency: float | np.ndarray, time: Floats) -> Floats:
    return np.sin(2 * np.pi * frequency * time)


def _quasiperiodic(time: Floats) -> Floats:
    pulse = _sine(1.2, time) + _sine(2.4, time) / 2 + _sine(3.6, time) / 4
    # An irrational ratio of the two rates keeps the wave from ever repeating.
    return (1 + 0.3 * _sine(1.2 / np.sqrt(23), time)) * pulse
