"""The advice for a system of any dimension: its page, its tables and its plots."""
