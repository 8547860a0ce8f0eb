"""Sentence splitting: which whitespace-delimited strings end a sentence."""
