codec_support = static_library(
  'codec-support',
  'eligible.c',
  'oracle.c',
  'support.c',
  include_directories: private_include,
  dependencies: cmocka_dep,
)

foreach name : [
  'decoding',
  'errors',
  'field',
  'kernels',
  'memory',
  'paper_code',
  'paper_decoding',
  'paper_design',
]
  program = executable(
    'codec_' + name,
    name + '.c',
    include_directories: private_include,
    link_with: codec_support,
    dependencies: [cmocka_dep, nbfec_dep, dependency('threads')],
  )
  test(
    'codec_' + name,
    program,
    suite: 'unit',
    protocol: cmocka_protocol,
    env: cmocka_env,
    timeout: 120,
  )
endforeach
