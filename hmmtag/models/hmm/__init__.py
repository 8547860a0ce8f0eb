"""Hidden Markov models: P(words, tags) as a product of transitions and emissions."""
