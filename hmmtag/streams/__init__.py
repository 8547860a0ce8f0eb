"""Byte streams: encodings, compression, blocks, folders, downloads and atomic output files."""
