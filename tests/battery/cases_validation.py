import bayesrel as br
from bayesrel.datasets.validation import rotor_blade_inputs, rotor_blade_network, tension_bar


def bar():
    return br.PassFailValidation(0.0406, **tension_bar())


def blade():
    return br.ResponseValidation(
        rotor_blade_network,
        rotor_blade_inputs(),
        measurements={"frequency_ratio": 0.87, "natural_frequency": 2220},
        errors={"frequency_ratio": 0.01, "natural_frequency": 50},
    )


CASES = {
    "bar": (bar, lambda fit: [*fit.bayes_factors, fit.pooled_bayes_factor, fit.decide().risk]),
    "blade": (blade, lambda fit: [fit.bayes_factor, fit.log_bayes_factor_error, fit.decide().risk]),
}
