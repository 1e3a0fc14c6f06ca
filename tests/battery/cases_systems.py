import bayesrel as br
from bayesrel.datasets.systems import six_ageing_components, three_in_series


def three_components():
    return br.SystemReliability(br.Structure.series("1", "2", "3"), three_in_series())


def six_components():
    priors = dict.fromkeys("12", br.priors.FixedTime(ages=(200, 300), means=(0.9, 0.5), overlap=0.05))
    priors |= {"3": br.priors.FixedReliability(reliabilities=(0.9, 0.5), ages=(200, 300), overlap=0.05)}
    priors |= dict.fromkeys("456", br.priors.VagueNormal())
    return br.AgeingSystem(br.Structure.series(*"123456"), six_ageing_components(), priors)


CASES = {
    "three_in_series": (three_components, lambda fit: fit.failure_probability()),
    "six_ageing": (six_components, lambda fit: fit.reliability([50, 200])),
}
