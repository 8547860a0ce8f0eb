"""The columns that follow from the tags: XPOS and FEATS by the analyser, and the lemma."""
