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
# The high-level library, for dimension scales, has no pkg-config file on Debian.
hdf5_high_level = cc.find_library('hdf5_openmpi_hl', required: false)
if not hdf5_high_level.found()
  hdf5_high_level = dependency('hdf5_hl', required: false, include_type: 'system')
endif
if not hdf5_high_level.found()
  hdf5_high_level = cc.find_library('hdf5_hl')
endif
runner_libraries += [mpi, hdf5, hdf5_high_level]
runner_sources += files(
  'archive.c',
  'audit.c',
  'catalogue.c',
  'checkpoint.c',
  'files.c',
  'h5.c',
  'h5_arrays.c',
  'hdf5_bulk.c',
  'hdf5_reader.c',
  'hdf5_schema.c',
  'hdf5_table.c',
  'hdf5_writer.c',
  'id_map.c',
  'journal.c',
  'lock.c',
  'payload.c',
  'provenance.c',
  'ranks.c',
  'rebuild.c',
  'record.c',
  'rehearsal.c',
  'saved_plan.c',
  'selection.c',
  'sources.c',
  'store.c',
  'store_merge.c',
  'store_plan.c',
  'work_reader.c',
)
