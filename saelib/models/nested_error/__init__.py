"""Nested error."""
