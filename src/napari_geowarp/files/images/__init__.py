"""Image files. Every format reads into one `ImageMetadata`, and writes from it."""
