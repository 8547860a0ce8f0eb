"""What all packages share: batches, columns, options, arrays, strings, errors and limits."""
