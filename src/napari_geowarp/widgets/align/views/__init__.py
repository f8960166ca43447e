"""How the two images are shown while pairs are picked."""
