project(
  'nbfec',
  'c',
  version: '1.0.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=c11', 'buildtype=release', 'warning_level=2'],
)

cc = meson.get_compiler('c')
public_include = include_directories('include')
# Private headers are named from the top, as "lib/field/f16.h".
private_include = include_directories('.', 'include')
# For the product's sources. Tests go without.
strict_args = ['-Wconversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes']

subdir('lib')
subdir('lib/analysis')
subdir('proto')
subdir('daemon')

if not meson.is_subproject()
  subdir('docs/examples')
  subdir('tests')
endif
