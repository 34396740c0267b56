"""Flexible."""
