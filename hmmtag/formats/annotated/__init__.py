"""Texts with annotated spans: their common form, and the formats of brat and WebAnno."""
