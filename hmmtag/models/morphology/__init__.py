"""What a word has besides its tag: XPOS and FEATS, and its lemma."""
