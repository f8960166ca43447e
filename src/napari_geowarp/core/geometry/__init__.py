"""Where things are: transforms, windows, the horizon and the pixel grid."""
