"""All that exists only for earlier releases. No other code depends on it."""
