install_data(
  'nbfec.bash',
  rename: 'nbfec',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)

foreach unit : ['nbfec-recv@.service', 'nbfec-carousel@.service']
  configure_file(
    input: unit + '.in',
    output: unit,
    configuration: {'bindir': get_option('prefix') / get_option('bindir')},
    install_dir: 'lib/systemd/system',
  )
endforeach
install_data('sysusers.conf', rename: 'nbfec.conf', install_dir: 'lib/sysusers.d')
