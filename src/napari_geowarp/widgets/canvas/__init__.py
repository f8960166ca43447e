"""Borrow the canvas: side-by-side views, markers, the pointer and previews."""
