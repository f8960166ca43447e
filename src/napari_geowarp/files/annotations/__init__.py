"""Outlines and points with their properties: QuPath's GeoJSON and ImageJ's ROIs."""
