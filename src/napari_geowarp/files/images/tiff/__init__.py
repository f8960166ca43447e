"""TIFF, with the axes and calibration of ImageJ, OME, Aperio and GeoTIFF."""
