"""Logistic."""
