overhead = executable('overhead', 'overhead.c', dependencies: analysis_dep)
# Seeded, so these few sizes can guard the table in every run of the tests.
test('overhead', overhead, args: ['5', '33', '67'], suite: 'unit', timeout: 120)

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
