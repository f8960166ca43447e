"""The verbs for plain arrays: check the input, make a plan, and run it now or lazily."""
