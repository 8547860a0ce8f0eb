"""Unsupervised and semi-supervised training of HMMs by Baum-Welch, and word clustering."""
