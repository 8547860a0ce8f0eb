"""Train an HMM on raw text: Baum-Welch, its starts, and its checkpoints."""
