"""What a visitor takes away from a page, and brings back to it. Nothing here builds a widget."""
