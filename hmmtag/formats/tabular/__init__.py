"""Formats with rows and columns: CoNLL-U, TSV, CSV, vertical files, and tables of documents."""
