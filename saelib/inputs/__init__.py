"""The one place where tables and arguments are checked and turned into arrays."""
