name: napari-geowarp
display_name: GeoWarp
categories: [Transformations, Registration, Image Processing]
on_activate: napari_geowarp.widgets.file_menu.writers:take_ome_names
contributions:
  commands:
    - id: napari-geowarp.scale
      title: Scale
      python_name: napari_geowarp.widgets.scale:ScaleWidget
    - id: napari-geowarp.rotate
      title: Rotate
      python_name: napari_geowarp.widgets.rotate:RotateWidget
    - id: napari-geowarp.perspective
      title: Correct perspective
      python_name: napari_geowarp.widgets.perspective:PerspectiveWidget
    - id: napari-geowarp.affine
      title: Affine
      python_name: napari_geowarp.widgets.affine:AffineWidget
    - id: napari-geowarp.regrid
      title: Resample to a grid
      python_name: napari_geowarp.widgets.regrid:RegridWidget
    - id: napari-geowarp.align
      title: Align by points
      python_name: napari_geowarp.widgets.align:AlignWidget
    - id: napari-geowarp.align_stack
      title: Align stack
      python_name: napari_geowarp.widgets.stack:StackWidget
    - id: napari-geowarp.compare
      title: Compare
      python_name: napari_geowarp.widgets.compare:CompareWidget
    - id: napari-geowarp.levels
      title: Levels and resolution
      python_name: napari_geowarp.widgets.levels:LevelsWidget
    - id: napari-geowarp.open_files
      title: Open with calibration…
      python_name: napari_geowarp.widgets.file_menu.opening:open_files
    - id: napari-geowarp.open_folder
      title: Open an OME-Zarr with calibration…
      python_name: napari_geowarp.widgets.file_menu.opening:open_folder
    - id: napari-geowarp.read_alignment
      title: Read an alignment
      python_name: napari_geowarp.widgets.file_menu.opening:alignment_reader
    - id: napari-geowarp.write_ome_tiff
      title: Write OME-TIFF
      python_name: napari_geowarp.widgets.file_menu.writers:write_ome_tiff
    - id: napari-geowarp.write_ome_zarr
      title: Write OME-Zarr
      python_name: napari_geowarp.widgets.file_menu.writers:write_ome_zarr
    - id: napari-geowarp.write_geojson
      title: Write GeoJSON
      python_name: napari_geowarp.widgets.file_menu.writers:write_geojson
    - id: napari-geowarp.write_rois
      title: Write ImageJ ROIs
      python_name: napari_geowarp.widgets.file_menu.writers:write_rois
    - id: napari-geowarp.two_sections
      title: Two sections
      python_name: napari_geowarp.samples:two_sections
    - id: napari-geowarp.two_volumes
      title: Two volumes
      python_name: napari_geowarp.samples:two_volumes
    - id: napari-geowarp.drifting_cells
      title: Drifting cells
      python_name: napari_geowarp.samples:drifting_cells
    - id: napari-geowarp.slanted_page
      title: Slanted page
      python_name: napari_geowarp.samples:slanted_page
    - id: napari-geowarp.test_chart
      title: Test chart
      python_name: napari_geowarp.samples:chart
  widgets:
    - command: napari-geowarp.scale
      display_name: Scale
    - command: napari-geowarp.rotate
      display_name: Rotate
    - command: napari-geowarp.affine
      display_name: Affine
    - command: napari-geowarp.perspective
      display_name: Correct perspective
    - command: napari-geowarp.regrid
      display_name: Resample to a grid
    - command: napari-geowarp.align
      display_name: Align by points
    - command: napari-geowarp.align_stack
      display_name: Align stack
    - command: napari-geowarp.compare
      display_name: Compare
    - command: napari-geowarp.levels
      display_name: Levels and resolution
  # A pattern that napari's own reader matches too would put a question before every such file.
  readers:
    - command: napari-geowarp.read_alignment
      filename_patterns: ["*.geowarp.json"]
  # For one layer, napari's default stays its own writer, which names fewer kinds of layer.
  writers:
    - command: napari-geowarp.write_ome_tiff
      display_name: OME-TIFF
      layer_types: ["image*", "labels*"]
      filename_extensions: [.ome.tif, .ome.tiff]
    - command: napari-geowarp.write_ome_zarr
      display_name: OME-Zarr
      layer_types: ["image*", "labels*"]
      filename_extensions: [.ome.zarr]
    - command: napari-geowarp.write_geojson
      display_name: GeoJSON for QuPath
      layer_types: ["shapes*", "points*"]
      filename_extensions: [.geojson]
    - command: napari-geowarp.write_rois
      display_name: ImageJ ROIs
      layer_types: ["shapes*", "points*"]
      filename_extensions: [.zip, .roi]
  menus:
    napari/file/io_utilities:
      - command: napari-geowarp.open_files
      - command: napari-geowarp.open_folder
    napari/layers/transform:
      - command: napari-geowarp.scale
      - command: napari-geowarp.rotate
      - command: napari-geowarp.affine
      - command: napari-geowarp.perspective
      - command: napari-geowarp.regrid
    napari/layers/register:
      - command: napari-geowarp.align
      - command: napari-geowarp.align_stack
    napari/layers/visualize:
      - command: napari-geowarp.compare
    napari/layers/filter:
      - command: napari-geowarp.levels
  sample_data:
    - command: napari-geowarp.slanted_page
      key: slanted_page
      display_name: Slanted page
    - command: napari-geowarp.test_chart
      key: test_chart
      display_name: Test chart
    - command: napari-geowarp.two_sections
      key: two_sections
      display_name: Two sections
    - command: napari-geowarp.two_volumes
      key: two_volumes
      display_name: Two volumes
    - command: napari-geowarp.drifting_cells
      key: drifting_cells
      display_name: Drifting cells
