"""The methods, metrics and printed figures of Tian's comparisons."""
