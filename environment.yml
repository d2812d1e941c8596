# All that Drover needs to build, run and draw, for a user without root (docs/install.md).
# For MPICH, write mpich in place of openmpi in the two lines that name it.
name: drover
channels:
  - conda-forge
  - nodefaults
dependencies:
  - c-compiler
  - meson
  - ninja
  - pkg-config
  - openmpi
  - hdf5=*=mpi_openmpi_*
  - geos
  - gsl
  - jansson
  - sleef
  - xxhash
  - yaml
  # The C tests.
  - cmocka
  # The Python package, as in pyproject.toml.
  - python>=3.10
  - pip
  - meson-python>=0.15
  - fonttools>=4.22
  - gymnasium>=1.1
  - h5netcdf>=1.1
  - h5py>=3.8
  - matplotlib-base>=3.7
  - numpy>=1.24
  - pillow>=9.4
  - xarray>=2023.9
