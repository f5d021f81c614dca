"""The guided tour: its Markdown files, and their reader."""
