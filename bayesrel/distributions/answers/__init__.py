"""What is computed from weighted posteriors: design values, forecasts and their wording."""
