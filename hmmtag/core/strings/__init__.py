"""Strings in bulk: columns of UTF-8 spans, vocabularies, and Unicode properties."""
