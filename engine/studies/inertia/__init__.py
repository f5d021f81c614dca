"""The long-time bias of splitting schemes for underdamped Langevin dynamics."""
