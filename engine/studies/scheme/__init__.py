"""The study of one scheme: its derived orders, and the exact errors that confirm them."""
