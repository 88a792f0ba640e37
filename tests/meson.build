cmocka_dep = dependency('cmocka', required: get_option('tests'))
if not cmocka_dep.found()
  subdir_done()
endif

# Give both to test() to have each CMocka case reported by name.
cmocka_protocol = 'tap'
cmocka_env = ['CMOCKA_MESSAGE_OUTPUT=TAP']
