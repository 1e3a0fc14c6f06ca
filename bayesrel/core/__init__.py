"""What every area shares: Model and Fit, summaries, errors, and saving and loading."""
