"""The ECG model of McSharry et al. at a steady 60 beats a minute, solved in closed form.

See "A dynamical model for generating synthetic electrocardiogram signals". An adaptive solver
would not do: the last bits of a float decide its steps, so its error differs from CPU to CPU.
"""

import numpy as np

from .._utils.types import Floats

# The P, Q, R, S and T waves.
_ANGLES = np.radians([-70, -15, 0, 15, 100])
_HEIGHTS = np.array([1.2, -5, 30, -7.5, 0.75])
_WIDTHS = np.array([0.25, 0.1, 0.1, 0.1, 0.4])
_N_HARMONICS = 100  # the narrowest wave's next one is 1e-22 of its first
_BREATH_RATE, _BREATH_DEPTH = 0.25, 0.005
_START = 0.04
_SETTLED = 40  # seconds, after which the signal reaches no new extreme
_LOWEST, _HIGHEST = -0.4, 1.2  # mV


def steady_ecg(n_times: int, sampling_rate: int) -> Floats:
    """Return the ECG in mV, with an R peak at every whole second.

    At a steady rate the model is ``z' = drive - z``, where the drive is a sum of sinusoids. Each
    comes out divided by ``1 + i omega``, and the start is forgotten as ``exp(-t)``.
    """
    samples = np.arange(max(n_times, _SETTLED * sampling_rate))
    time = samples / sampling_rate
    omega = 2 * np.pi * _BREATH_RATE
    breathing = (_BREATH_DEPTH * np.exp(1j * omega * time) / (1 + 1j * omega)).imag
    steady = _one_beat(sampling_rate)[samples % sampling_rate] + breathing
    z = steady + (_START - steady[0]) * np.exp(-time)
    settled = z[: _SETTLED * sampling_rate]
    return _LOWEST + (_HIGHEST - _LOWEST) * (z[:n_times] - settled.min()) / np.ptp(settled)


def _one_beat(sampling_rate: int) -> Floats:
    """Each wave drives z with the slope of a Gaussian, whose Fourier series is a Gaussian too."""
    k = np.arange(1, _N_HARMONICS + 1)[:, None]
    gaussians = _WIDTHS / np.sqrt(2 * np.pi) * np.exp(-((k * _WIDTHS) ** 2) / 2 - 1j * k * _ANGLES)
    drive = 1j * k * (_HEIGHTS * _WIDTHS**2 * gaussians).sum(axis=1, keepdims=True)
    phase = 2 * np.pi * np.arange(sampling_rate) / sampling_rate
    return 2 * (drive / (1 + 2j * np.pi * k) * np.exp(1j * k * phase)).real.sum(axis=0)
