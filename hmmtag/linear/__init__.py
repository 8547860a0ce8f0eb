"""Linear classifiers over string features, and how they learn: three losses and AdaGrad."""
