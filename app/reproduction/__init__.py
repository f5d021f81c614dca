"""`weakerror reproduce`: the paper's experiments, their figures, and a report on its claims."""
