"""Linear classifiers over string features, and their training: four losses and AdaGrad."""
