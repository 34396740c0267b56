"""Unit-level estimators: one row for each respondent."""
