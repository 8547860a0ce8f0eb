"""Blocks of bytes to batches of words, and tags back to bytes."""
