if not get_option('tests').disabled()
  subdir('vectors')
  test('example_codec', examples['codec'], suite: 'unit')
endif

if daemon_dep.found()
  subdir('fuzz')
endif

cmocka_dep = dependency('cmocka', required: get_option('tests'))
if not cmocka_dep.found()
  subdir_done()
endif

# Give both to test() to have each CMocka case reported by name.
cmocka_protocol = 'tap'
cmocka_env = ['CMOCKA_MESSAGE_OUTPUT=TAP']

# A suite is skipped when the part that it tests is not built.
unit_tests = {
  'proto_cipher': [proto_dep],
  'proto_counting': [proto_dep],
  'proto_format': [proto_dep],
  'proto_receiver': [proto_dep],
  'proto_sender': [proto_dep],
  'proto_solver': [proto_dep],
  'proto_transfer': [proto_dep, analysis_dep],
  'daemon_net': [daemon_dep],
  'daemon_text': [daemon_dep],
  'analysis_channel': [analysis_dep],
  'analysis_density': [analysis_dep],
  'analysis_impairment': [analysis_dep],
  'analysis_statistics': [analysis_dep],
  'analysis_trace': [analysis_dep],
}
foreach name, needs : unit_tests
  if needs[0].found()
    program = executable(name, 'unit' / name + '.c', dependencies: [cmocka_dep, needs])
    test(name, program, suite: 'unit', protocol: cmocka_protocol, env: cmocka_env, timeout: 180)
  endif
endforeach

subdir('unit/codec')
subdir('unit/stream')
subdir('bench')

python = find_program('python3', required: get_option('tests'))
if python.found() and daemon_dep.found()
  # The command, with one allocation of its own made to fail.
  starved_command = executable(
    'nbfec-starved',
    'e2e/starve.c',
    objects: nbfec_command.extract_all_objects(recursive: false),
    dependencies: daemon_dep,
    link_args: '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=strdup',
  )
  foreach name : [
    'allocations',
    'delivery',
    'design',
    'failures',
    'faults',
    'floods',
    'multicast',
    'hooks',
    'keys',
    'names',
    'output',
    'receiving',
    'relay',
    'sending',
    'simulate',
    'streams',
    'trees',
  ]
    test(
      name,
      python,
      args: ['-B', files('e2e' / name + '.py')],
      env: {
        'NBFEC': nbfec_command.full_path(),
        'NBFEC_STARVED': starved_command.full_path(),
        'EXAMPLE_SERVER': examples['server'].full_path(),
      },
      depends: [nbfec_command, starved_command, examples['server']],
      suite: 'e2e',
      protocol: 'tap',
      timeout: 180,
    )
  endforeach
endif

subdir('release')
subdir('spec')
