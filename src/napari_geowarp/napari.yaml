name: napari-geowarp
display_name: GeoWarp
