"""Burn."""
