"""Points, pairs and matrices as text."""
