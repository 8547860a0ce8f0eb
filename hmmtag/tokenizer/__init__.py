"""Tokenization: from raw text to sentences and words. Start with splitter.py.

In this package a *string* is a whitespace-delimited string of the text, such as `(didn't),`. It is
split into tokens, and a multiword token into words. Positions in it count grapheme clusters.
"""
