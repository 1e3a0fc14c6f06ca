"""From Bayes factors and costs to a verdict."""
