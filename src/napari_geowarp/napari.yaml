name: napari-geowarp
display_name: GeoWarp
categories: [Transformations, Registration, Image Processing]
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
    - id: napari-geowarp.align
      title: Align by points
      python_name: napari_geowarp.widgets.align:AlignWidget
    - id: napari-geowarp.compare
      title: Compare
      python_name: napari_geowarp.widgets.compare:CompareWidget
    - id: napari-geowarp.levels
      title: Levels and resolution
      python_name: napari_geowarp.widgets.levels:LevelsWidget
    - id: napari-geowarp.two_sections
      title: Two sections
      python_name: napari_geowarp.samples:two_sections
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
    - command: napari-geowarp.align
      display_name: Align by points
    - command: napari-geowarp.compare
      display_name: Compare
    - command: napari-geowarp.levels
      display_name: Levels and resolution
  menus:
    napari/layers/transform:
      - command: napari-geowarp.scale
      - command: napari-geowarp.rotate
      - command: napari-geowarp.affine
      - command: napari-geowarp.perspective
    napari/layers/register:
      - command: napari-geowarp.align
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
