"""The families again, in PyTensor. Nothing here is shared with the fast path's densities."""
