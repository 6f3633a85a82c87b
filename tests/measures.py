"""Every measure, for the tests of what they all share."""

import skentropy as se

FUNCTIONS = {
    se.NCMSampEn: se.sample_entropy,
    se.ApEn: se.approximate_entropy,
    se.FuzzyEntropy: se.fuzzy_entropy,
    se.ApEnMax: se.apen_max,
    se.EscapingVectorRMax: se.escaping_vector_r_max,
    se.EntropyRidge: se.entropy_ridge,
    se.ParametricSampEn: se.parametric_sample_entropy,
    se.ShannonEntropy: se.shannon_entropy,
    se.CorrelationDimension: se.correlation_dimension,
    se.QuadraticSampEn: se.quadratic_sample_entropy,
    se.CosEn: se.cosen,
    se.MultiscaleEntropy: se.multiscale_entropy,
    se.CrossSampEn: se.cross_sample_entropy,
}
_QUICK_AND_REPEATABLE = {
    se.ParametricSampEn: {"n_simulations": 10, "random_state": 0},
    se.MultiscaleEntropy: {"scales": 2},
    se.CrossSampEn: {"pairs": [(0, 0)]},
}


def make(measure, **options):
    return measure(**_QUICK_AND_REPEATABLE.get(measure, {}) | options)
