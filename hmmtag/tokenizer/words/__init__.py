"""Word splitting: from whitespace-delimited strings to tokens and words."""
