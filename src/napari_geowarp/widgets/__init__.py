"""The dock widgets. They show and collect; `layers` and `picking` do the work."""
