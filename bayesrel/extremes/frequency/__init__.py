"""The frequency of annual peaks, over several families."""
