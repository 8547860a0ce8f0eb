"""Revise the entities that a model found: by the rest of their document, and by lists."""
