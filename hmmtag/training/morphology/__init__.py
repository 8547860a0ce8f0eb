"""The training of the morphological analyser and the lemmatizer on a treebank."""
