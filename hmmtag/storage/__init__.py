"""Model files: where they are, how they are packed, and how old ones are brought up to date."""
