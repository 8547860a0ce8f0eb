"""Lattices and the algorithms that search them. They work on integer ids, never on strings.

Each search also returns `failed`: for each sentence, the first word that no path reaches, or -1.
"""
