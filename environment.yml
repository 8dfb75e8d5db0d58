# From the checkout: conda env create -f environment.yml && conda activate graycut
name: graycut
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - openjdk>=11
  - filelock>=3.13
  - imagecodecs>=2025.3.30
  - jgo>=3.0
  - jpype1>=1.8.1
  - nibabel>=5.2
  - numba>=0.61
  - numpy>=2.0
  - pillow>=11.3
  - pydicom>=3.0.2
  - pyimagej>=1.8
  - rich>=13.7
  - scikit-learn>=1.5
  - scipy>=1.13
  - scyjava>=1.12.5
  - threadpoolctl>=3.5
  - tifffile>=2025.9.20
  - typer>=0.16
  - pip
  - pip:
      - .
