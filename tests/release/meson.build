# It only has to compile.
static_library('abi', 'abi.c', include_directories: public_include)

if not (python.found() and daemon_dep.found())
  subdir_done()
endif

names = ['stored', 'interface', 'dissector']
# A program that is built without the sanitizers cannot link with libraries that have them.
if get_option('b_sanitize') == 'none'
  names += 'installed'
endif
foreach name : names
  test(
    name,
    python,
    args: ['-B', files(name + '.py')],
    env: {
      'BUILD': meson.project_build_root(),
      'NBFEC': nbfec_command.full_path(),
      'PYTHONPATH': meson.project_source_root() / 'tests/e2e',
    },
    depends: nbfec_command,
    suite: 'e2e',
    protocol: 'tap',
    timeout: 180,
  )
endforeach
