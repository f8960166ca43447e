"""Where things are: maps, transforms, thin plates, windows, the horizon and the pixel grid."""
