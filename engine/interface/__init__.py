"""How a caller runs a study to its end: the public names, their keywords, and batch jobs."""
