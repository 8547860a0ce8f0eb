"""Bytes to batches of words, and tags back to bytes. Nothing here sees a score."""
