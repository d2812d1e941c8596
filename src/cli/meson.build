cli_sources = files(
  'main.c', 'man_page.c', 'options.c',
  'commands/bench.c', 'commands/check.c',
  'commands/eval.c', 'commands/export.c', 'commands/init.c', 'commands/merge.c',
  'commands/params.c', 'commands/plan.c', 'commands/policy.c', 'commands/remove.c',
  'commands/replay.c', 'commands/report.c', 'commands/run.c', 'commands/status.c',
  'commands/submit.c', 'commands/summary.c', 'commands/view.c',
  'common/archive_args.c', 'common/experiment_args.c', 'common/job_launch.c', 'common/run_args.c',
  'format/cells.c', 'format/race_format.c',
  'format/escape.c', 'format/progress_bar.c', 'format/summary_csv_json.c',
  'format/summary_format.c', 'format/summary_text.c', 'format/table.c', 'format/trajectories.c',
  'plot/plot_data.c', 'plot/plotter.c', 'plot/report_data.c', 'plot/trace_data.c',
)

recommended = []
foreach study : ['building', 'evacuation', 'flocking', 'mind', 'school', 'swarm']
  recommended += files('../../experiments/recommended' / study + '.yaml')
endforeach
cli_sources += custom_target('recommended', input: recommended, output: 'recommended.c',
                             command: [find_program('embed_experiments.sh'), '@INPUT@'],
                             capture: true)
