"""Cells and headings, and what they mean as numbers, times and dates."""
