"""Lattices and the algorithms that search them. Nothing here sees a string."""
