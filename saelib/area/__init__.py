"""Area-level models: one direct estimate and its sampling variance for each area."""
