site_name: graycut
site_description: Count and measure objects in ImageJ and Fiji, with exact, fast thresholds
# Pages as files, so that the built site can be read from a folder.
use_directory_urls: false
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, content.code.copy]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  # Keeps the numbers of steps that a picture interrupts.
  - sane_lists
  - toc:
      permalink: true

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Start:
      - Overview: index.md
      - Install: install.md
      - Glossary: glossary.md
      - Changelog: changelog.md
  - Tutorials:
      - Count nuclei: tutorial-count.md
      - Positive cells: tutorial-positive.md
      - Foci: tutorial-foci.md
      - Teach a new kind: tutorial-teach.md
      - Thresholds: tutorial-thresholds.md
  - How-to:
      - Work in Fiji: fiji.md
      - Count objects: counting.md
      - Correct a count: correcting.md
      - Count spots: spots.md
      - Count in stained sections: stains.md
      - Choose where to count: where.md
      - Teach a model: learning.md
      - Measure your own outlines: outlines.md
      - Go from one image to a folder: folder.md
      - Run a batch: batches.md
      - Analyse a plate: plates.md
      - Compare conditions: conditions.md
      - Choose a method: choosing.md
      - Read a whole slide: slides.md
      - Use Dask and Zarr: zarr.md
      - Come from Fiji or scikit-image: coming-from.md
  - Reference:
      - How graycut counts: how-it-counts.md
      - Global methods: methods.md
      - Local methods and auto: local.md
      - Object measures: measures.md
      - Inputs: inputs.md
      - File formats: formats.md
      - Outputs: outputs.md
      - Python and the command line: python.md
      - API: api.md
      - Performance: performance.md
      - Architecture: architecture.md
