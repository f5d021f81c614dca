"""The page and command for underdamped Langevin dynamics."""
