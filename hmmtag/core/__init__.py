"""What every room shares: arrays, strings, batches, entity schemes, errors and limits."""
