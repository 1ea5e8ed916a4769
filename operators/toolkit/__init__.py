"""Every helper that a researcher may call."""
