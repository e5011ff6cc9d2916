"""Exact neighbour searches on a KD-tree that answers eight queries at a time."""
