"""What every study returns, as a Python object and as JSON."""
