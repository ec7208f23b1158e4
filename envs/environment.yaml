# From the project's root: conda env create --file envs/environment.yaml
name: aemcore
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - --requirement requirements.lock
      - --editable ..
