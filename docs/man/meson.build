install_man('nbfec.3')
if not daemon_dep.found()
  subdir_done()
endif
install_man('nbfec.1')

# A command's page takes its options from its help, so it has to be run.
if meson.can_run_host_binaries()
  foreach name : [
    'send',
    'recv',
    'protect',
    'restore',
    'link',
    'keygen',
    'threshold',
    'optimize',
    'simulate',
  ]
    custom_target(
      output: 'nbfec-@0@.1'.format(name),
      command: [find_program('page.sh'), nbfec_command, name, files('descriptions.man')],
      capture: true,
      install: true,
      install_dir: get_option('mandir') / 'man1',
    )
  endforeach
endif
