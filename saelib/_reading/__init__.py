"""Reading tables as people save them: bytes, then a grid of text, then a header, then types."""
