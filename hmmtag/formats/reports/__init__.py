"""Output for people to open: spreadsheets, a web page and concordances. None of it reads back."""
