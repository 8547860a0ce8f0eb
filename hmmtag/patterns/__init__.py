"""Token patterns: a subset of CQL, and a matcher whose time is linear in the text."""
