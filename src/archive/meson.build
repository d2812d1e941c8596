runner_sources += files(
  'description.c', 'index.c', 'lineage.c', 'loader.c', 'provenance.c', 'race_record.c', 'reader.c',
  'reuse.c', 'selection.c', 'tables.c',
  'hdf5/additions.c', 'hdf5/arrays.c', 'hdf5/parallel_write.c', 'hdf5/reader.c', 'hdf5/schema.c',
  'hdf5/util.c', 'hdf5/writer.c',
  'workdir/checkpoint.c', 'workdir/files.c', 'workdir/journal.c', 'workdir/lock.c',
  'workdir/plan_file.c', 'workdir/reader.c', 'workdir/record.c', 'workdir/record_codec.c',
  'writer/merge.c', 'writer/output.c', 'writer/plan_evaluations.c', 'writer/plan_runs.c',
  'writer/remove.c', 'writer/writer.c',
)
