"""Linear classifiers over string features, and how they learn: four losses and AdaGrad."""
