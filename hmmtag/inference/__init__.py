"""Lattices and the algorithms that search them. Nothing here sees a string.

Each search also tells, by sentence, where it `failed`: the word at which all paths died, or -1.
"""
