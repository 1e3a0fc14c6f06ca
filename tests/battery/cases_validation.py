import bayesrel as br
from bayesrel.datasets.validation import rotor_blade_inputs, rotor_blade_network, tension_bar


def margin(r, s):
    return r - s


def bar():
    return br.PassFailValidation(0.0406, **tension_bar())


def blade():
    return br.ResponseValidation(
        rotor_blade_network,
        rotor_blade_inputs(),
        measurements={"frequency_ratio": 0.87, "natural_frequency": 2220},
        errors={"frequency_ratio": 0.01, "natural_frequency": 50},
    )


def margins():
    inputs = {"r": br.priors.LogNormal(50, 0.1), "s": br.priors.Gamma(25, 0.7)}
    readings = {"g": [22.1, 9.4, 13.0, 3.2]}
    return br.PopulationValidation(margin, inputs, measurements=readings, errors={"g": 3})


CASES = {
    "margins": (
        margins,
        lambda fit: [fit.bayes_factor, fit.log_bayes_factor_error, fit.failure_probability()],
    ),
    "bar": (bar, lambda fit: [*fit.bayes_factors, fit.pooled_bayes_factor, fit.decide().risk]),
    "blade": (blade, lambda fit: [fit.bayes_factor, fit.log_bayes_factor_error, fit.decide().risk]),
}
