"""JSON input and output: sentences as lists, and documents with annotated spans."""
