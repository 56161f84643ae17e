# The pipeline's tasks import svweave from bin/, so only its dependencies are listed.
name: svweave
channels:
  - conda-forge
  - bioconda
dependencies:
  - python=3.11
  - cyvcf2>=0.31
  - mappy>=2.28
  - multiqc>=1.35
  - numba>=0.68,<0.69
  - numpy>=2.0
  - pysam>=0.24
  - python-edlib>=1.3.9
  - python-isal>=1.7
  - tqdm>=4.66
  - zstandard>=0.23
