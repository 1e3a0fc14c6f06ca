"""What every study shares: seeded replications, their summaries and the command line."""
