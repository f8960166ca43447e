"""Image files. Every format reads into one `Description`, and writes from it."""
