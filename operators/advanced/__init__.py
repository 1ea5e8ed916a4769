"""The searches that go past the paper."""
