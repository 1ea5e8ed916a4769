"""Bytes, text and JSON."""
