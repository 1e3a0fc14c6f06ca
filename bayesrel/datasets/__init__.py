"""Small published tables, each with its credit."""

from bayesrel.datasets.covariates import motorettes
from bayesrel.datasets.distributions import generator_fans, port_pirie
from bayesrel.datasets.events import growth_test, pump_failures
from bayesrel.datasets.regression import astm_e739, ten_points
from bayesrel.datasets.systems import five_component_tree, six_ageing_components, three_in_series
from bayesrel.datasets.validation import (
    rotor_blade_inputs,
    rotor_blade_likelihoods,
    rotor_blade_network,
    tension_bar,
)

__all__ = [
    "astm_e739",
    "five_component_tree",
    "generator_fans",
    "growth_test",
    "motorettes",
    "port_pirie",
    "pump_failures",
    "rotor_blade_inputs",
    "rotor_blade_likelihoods",
    "rotor_blade_network",
    "six_ageing_components",
    "ten_points",
    "tension_bar",
    "three_in_series",
]
