"""PNG, JPEG and the other formats of one plane."""
