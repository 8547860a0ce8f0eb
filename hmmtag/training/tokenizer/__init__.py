"""Learn a tokenizer from a corpus, and from raw text."""
