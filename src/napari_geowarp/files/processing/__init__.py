"""Run a recipe on a file, which has pixels but no place in the recipe's world."""
