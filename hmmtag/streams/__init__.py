"""Bytes in and out: encodings, compression, blocks, and files that are whole or absent."""
