overhead = executable('overhead', 'overhead.c', dependencies: analysis_dep)
# Seeded, so these few sizes can guard the table in every run of the tests.
test('overhead', overhead, args: ['5', '33', '67'], suite: 'unit', timeout: 120)
