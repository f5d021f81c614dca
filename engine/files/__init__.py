"""Opens files as editors save them, and as Windows shares them."""
