"""The pipeline: a list of components that read and write the named columns of a batch."""
