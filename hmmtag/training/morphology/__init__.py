"""Learn the analyser and the lemmatizer from a treebank."""
