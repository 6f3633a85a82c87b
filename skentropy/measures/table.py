"""Every measure, by its name in the command. The reference and the shared tests read this too."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._core.transformer import EntropyTransformer
from .approximate import ApEn, approximate_entropy
from .band_power import BandPower, band_power
from .bubble import BubbleEntropy, bubble_entropy
from .cross import CrossSampEn, cross_sample_entropy
from .crossings import Crossings, crossings
from .dfa import DFA, dfa
from .dimension import CorrelationDimension, correlation_dimension
from .dispersion import DispersionEntropy, dispersion_entropy
from .distribution import DistributionEntropy, distribution_entropy
from .escaping import EscapingVectorRMax, escaping_vector_r_max
from .fractal import FractalDimension, fractal_dimension
from .fuzzy import FuzzyEntropy, fuzzy_entropy
from .hjorth import Hjorth, hjorth
from .lempel_ziv import LempelZiv, lempel_ziv
from .maximum_apen import ApEnMax, apen_max
from .multiscale import MultiscaleEntropy, multiscale_entropy
from .multivariate import MultivariateSampEn, multivariate_sample_entropy
from .parametric import ParametricSampEn, parametric_sample_entropy
from .permutation import PermutationEntropy, permutation_entropy
from .poincare import Poincare, poincare
from .quadratic import CosEn, QuadraticSampEn, cosen, quadratic_sample_entropy
from .range import RangeEntropy, range_entropy
from .recurrence import Recurrence, recurrence
from .recurrence_lines import RecurrenceLines, recurrence_lines
from .ridge import EntropyRidge, entropy_ridge
from .sample import NCMSampEn, sample_entropy
from .shannon import ShannonEntropy, shannon_entropy
from .spectral import SpectralEntropy, spectral_entropy
from .svd import SVDEntropy, svd_entropy
from .time_domain import TimeDomain, time_domain


class Measure(NamedTuple):
    transformer: type[EntropyTransformer]
    function: Callable[..., Any]


MEASURES = {
    "sampen": Measure(NCMSampEn, sample_entropy),
    "apen": Measure(ApEn, approximate_entropy),
    "fuzzyen": Measure(FuzzyEntropy, fuzzy_entropy),
    "apenmax": Measure(ApEnMax, apen_max),
    "rmax": Measure(EscapingVectorRMax, escaping_vector_r_max),
    "mse": Measure(MultiscaleEntropy, multiscale_entropy),
    "ridge": Measure(EntropyRidge, entropy_ridge),
    "parametric": Measure(ParametricSampEn, parametric_sample_entropy),
    "qse": Measure(QuadraticSampEn, quadratic_sample_entropy),
    "cosen": Measure(CosEn, cosen),
    "corrdim": Measure(CorrelationDimension, correlation_dimension),
    "shannon": Measure(ShannonEntropy, shannon_entropy),
    "xsampen": Measure(CrossSampEn, cross_sample_entropy),
    "timedomain": Measure(TimeDomain, time_domain),
    "disten": Measure(DistributionEntropy, distribution_entropy),
    "rangeen": Measure(RangeEntropy, range_entropy),
    "recurrence": Measure(Recurrence, recurrence),
    "permen": Measure(PermutationEntropy, permutation_entropy),
    "dispen": Measure(DispersionEntropy, dispersion_entropy),
    "bubble": Measure(BubbleEntropy, bubble_entropy),
    "specen": Measure(SpectralEntropy, spectral_entropy),
    "dfa": Measure(DFA, dfa),
    "mvsampen": Measure(MultivariateSampEn, multivariate_sample_entropy),
    "lempelziv": Measure(LempelZiv, lempel_ziv),
    "fractal": Measure(FractalDimension, fractal_dimension),
    "svden": Measure(SVDEntropy, svd_entropy),
    "hjorth": Measure(Hjorth, hjorth),
    "poincare": Measure(Poincare, poincare),
    "crossings": Measure(Crossings, crossings),
    "lines": Measure(RecurrenceLines, recurrence_lines),
    "bandpower": Measure(BandPower, band_power),
}
