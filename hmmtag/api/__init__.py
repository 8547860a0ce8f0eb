"""The Python interface. `hmmtag/__init__.py` names what is public."""
