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
    - command: napari-geowarp.perspective
      display_name: Correct perspective
  menus:
    napari/layers/transform:
      - command: napari-geowarp.scale
      - command: napari-geowarp.rotate
      - command: napari-geowarp.perspective
  sample_data:
    - command: napari-geowarp.slanted_page
      key: slanted_page
      display_name: Slanted page
    - command: napari-geowarp.test_chart
      key: test_chart
      display_name: Test chart
