"""Scores for predicted tags."""
