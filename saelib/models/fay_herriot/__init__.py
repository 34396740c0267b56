"""Fay herriot."""
