subdir('examples')
subdir('man')

# The same shape as in the source, so that the links between pages hold.
manual = get_option('datadir') / 'doc/nbfec'
install_data('../README.md', '../LICENSE', install_dir: manual)
install_subdir(
  '.',
  install_dir: manual / 'docs',
  strip_directory: true,
  exclude_directories: 'man',
  exclude_files: ['meson.build', 'examples/meson.build'],
)
