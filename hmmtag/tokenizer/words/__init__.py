"""Where words end."""
