"""Instances and schedules, in plain Python."""
