"""The small parts that widgets are built from."""
