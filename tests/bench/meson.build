overhead = executable('overhead', 'overhead.c', dependencies: analysis_dep)
# Seeded, so these few sizes can guard the table in every run of the tests.
# Sanitized, the larger two would take a minute to find the same numbers.
overhead_sizes = get_option('b_sanitize') == 'none' ? ['5', '33', '67'] : ['5']
test('overhead', overhead, args: overhead_sizes, suite: 'unit', timeout: 120)

if proto_dep.found()
  executable('stream', 'stream.c', dependencies: [proto_dep, analysis_dep])
endif

python = find_program('python3', required: get_option('tests'))
gnuplot = find_program('gnuplot', required: get_option('tests'))
if python.found() and gnuplot.found() and daemon_dep.found()
  test(
    'figures',
    python,
    args: ['-B', files('figures/figures.py'), nbfec_command],
    suite: 'e2e',
    timeout: 120,
  )
endif

isal_dep = dependency('libisal', required: false)
if isal_dep.found()
  speed = executable(
    'codec-speed',
    'speed/contender.c',
    'speed/isal.c',
    'speed/leopard.c',
    'speed/main.c',
    'speed/ours.c',
    'speed/wirehair.c',
    include_directories: private_include,
    dependencies: [nbfec_dep, isal_dep, dependency('dl')],
  )
endif

if daemon_dep.found()
  executable('udp-tool', 'network/udp_tool.c', c_args: daemon_args)
  executable('stream-tool', 'network/stream_tool.c', c_args: daemon_args, include_directories: private_include)
endif
