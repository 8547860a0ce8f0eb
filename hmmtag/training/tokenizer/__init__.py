"""Training of the tokenizer, from a corpus and from raw text. Start with trainer.py."""
