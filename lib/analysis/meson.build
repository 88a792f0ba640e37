analysis_needs = [nbfec_dep, cc.find_library('m', required: false)]
# Sanitized, density evolution runs three times as fast once its short loops are unrolled.
analysis_options = get_option('b_sanitize') == 'address,undefined' ? ['optimization=3'] : []
analysis_lib = static_library(
  'nbfec-analysis',
  'channel.c',
  'delay_line.c',
  'density.c',
  'ensemble.c',
  'fates.c',
  'impairment.c',
  'lattice.c',
  'monte_carlo.c',
  'optimizer.c',
  'simulation.c',
  'statistics.c',
  'table.c',
  'trace.c',
  'trial.c',
  dependencies: analysis_needs,
  c_args: strict_args,
  override_options: analysis_options,
  include_directories: private_include,
)
analysis_dep = declare_dependency(
  link_with: analysis_lib,
  include_directories: private_include,
  dependencies: analysis_needs,
)
