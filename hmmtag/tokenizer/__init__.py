"""Running text to sentences and words, by rule or as a corpus was cut."""
