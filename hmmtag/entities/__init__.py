"""Entities as spans: from annotations to tags, label consistency, and gazetteers."""
