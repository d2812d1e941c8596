# Debian and Ubuntu name the parallel build hdf5-openmpi; elsewhere plain hdf5 may be parallel.
mpi = dependency('ompi-c', required: false, include_type: 'system')
if not mpi.found()
  mpi = dependency('mpi', language: 'c', include_type: 'system')
endif
hdf5 = dependency('hdf5-openmpi', required: false, include_type: 'system')
if not hdf5.found()
  hdf5 = dependency('hdf5', language: 'c', include_type: 'system')
endif
if not cc.has_function('H5Pset_fapl_mpio', dependencies: [hdf5, mpi])
  error('This HDF5 is a serial build. Install a parallel one (Debian: libhdf5-openmpi-dev).')
endif
runner_libraries += [mpi, hdf5]
runner_sources += files()
