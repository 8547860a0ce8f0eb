"""Formats of running text: raw, pre-tokenized, and word/TAG."""
