"""Model files: their lookup, their serialization, and the migration of older versions."""
