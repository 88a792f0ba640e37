analysis_lib = static_library(
  'nbfec-analysis',
  'channel.c',
  'trial.c',
  dependencies: nbfec_dep,
  c_args: strict_args,
  include_directories: private_include,
)
analysis_dep = declare_dependency(
  link_with: analysis_lib,
  include_directories: private_include,
  dependencies: nbfec_dep,
)
