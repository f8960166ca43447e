"""Where things are: transforms of each kind, windows, the horizon and the pixel grid."""
