"""File formats: from blocks of bytes to batches of words, and from predictions back to bytes."""
