"""Exact, fast entropy features of physiological signals, for scikit-learn."""

import importlib
from types import ModuleType

from . import base, exceptions
from ._stream import Stream
from ._version import __version__
from .compiling import compile_kernels
from .extract import extract_features
from .measures.approximate import ApEn, approximate_entropy
from .measures.band_power import BandPower, band_power
from .measures.bubble import BubbleEntropy, bubble_entropy
from .measures.cross import CrossSampEn, cross_sample_entropy
from .measures.crossings import Crossings, crossings
from .measures.dfa import DFA, dfa
from .measures.dimension import CorrelationDimension, correlation_dimension
from .measures.dispersion import DispersionEntropy, dispersion_entropy
from .measures.distribution import DistributionEntropy, distribution_entropy
from .measures.escaping import EscapingVectorRMax, escaping_vector_r_max
from .measures.fractal import FractalDimension, fractal_dimension
from .measures.function import FunctionMeasure
from .measures.fuzzy import FuzzyEntropy, fuzzy_entropy
from .measures.hjorth import Hjorth, hjorth
from .measures.lempel_ziv import LempelZiv, lempel_ziv
from .measures.maximum_apen import ApEnMax, apen_max
from .measures.multiscale import MultiscaleEntropy, multiscale_entropy
from .measures.multivariate import MultivariateSampEn, multivariate_sample_entropy
from .measures.parametric import ParametricSampEn, parametric_sample_entropy
from .measures.permutation import PermutationEntropy, permutation_entropy
from .measures.poincare import Poincare, poincare
from .measures.quadratic import CosEn, QuadraticSampEn, cosen, quadratic_sample_entropy
from .measures.range import RangeEntropy, range_entropy
from .measures.recurrence import Recurrence, recurrence
from .measures.recurrence_lines import RecurrenceLines, recurrence_lines
from .measures.ridge import EntropyRidge, entropy_ridge
from .measures.sample import NCMSampEn, SampEn, sample_entropy
from .measures.sample_error import sample_entropy_error
from .measures.shannon import ShannonEntropy, shannon_entropy
from .measures.spectral import SpectralEntropy, spectral_entropy
from .measures.surface import EntropySurface, entropy_surface
from .measures.svd import SVDEntropy, svd_entropy
from .measures.symbolic import SymbolicDynamics, symbolic_dynamics
from .measures.theoretical import theoretical_approximate_entropy, theoretical_sample_entropy
from .measures.time_domain import TimeDomain, time_domain
from .models import Cached, WindowClassifier
from .recording import Recording
from .report import write_report
from .selection import SelectMR
from .tables import extract_like, join_tables, load_table, save_table
from .windows import Windowed, entropy_over_time, make_windows

__all__ = [
    "DFA",
    "ApEn",
    "ApEnMax",
    "BandPower",
    "BubbleEntropy",
    "Cached",
    "CorrelationDimension",
    "CosEn",
    "CrossSampEn",
    "Crossings",
    "DispersionEntropy",
    "DistributionEntropy",
    "EntropyRidge",
    "EntropySurface",
    "EscapingVectorRMax",
    "FractalDimension",
    "FunctionMeasure",
    "FuzzyEntropy",
    "Hjorth",
    "LempelZiv",
    "MultiscaleEntropy",
    "MultivariateSampEn",
    "NCMSampEn",
    "ParametricSampEn",
    "PermutationEntropy",
    "Poincare",
    "QuadraticSampEn",
    "RangeEntropy",
    "Recording",
    "Recurrence",
    "RecurrenceLines",
    "SVDEntropy",
    "SampEn",
    "SelectMR",
    "ShannonEntropy",
    "SpectralEntropy",
    "Stream",
    "SymbolicDynamics",
    "TimeDomain",
    "WindowClassifier",
    "Windowed",
    "__version__",
    "apen_max",
    "approximate_entropy",
    "band_power",
    "base",
    "bubble_entropy",
    "compile_kernels",
    "correlation_dimension",
    "cosen",
    "cross_sample_entropy",
    "crossings",
    "dfa",
    "dispersion_entropy",
    "distribution_entropy",
    "entropy_over_time",
    "entropy_ridge",
    "entropy_surface",
    "escaping_vector_r_max",
    "exceptions",
    "extract_features",
    "extract_like",
    "fractal_dimension",
    "fuzzy_entropy",
    "hjorth",
    "join_tables",
    "lempel_ziv",
    "load_table",
    "make_windows",
    "multiscale_entropy",
    "multivariate_sample_entropy",
    "parametric_sample_entropy",
    "permutation_entropy",
    "poincare",
    "quadratic_sample_entropy",
    "range_entropy",
    "recurrence",
    "recurrence_lines",
    "sample_entropy",
    "sample_entropy_error",
    "save_table",
    "shannon_entropy",
    "spectral_entropy",
    "svd_entropy",
    "symbolic_dynamics",
    "theoretical_approximate_entropy",
    "theoretical_sample_entropy",
    "time_domain",
    "write_report",
]


def __getattr__(name: str) -> ModuleType:
    """Import the subpackages on first use, which keeps `import skentropy` quick."""
    if name in ("datasets", "io", "plot", "preprocessing", "stats"):
        return importlib.import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
