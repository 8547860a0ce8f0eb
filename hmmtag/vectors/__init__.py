"""Word vectors, which tell a model about the words that its corpus lacks."""
