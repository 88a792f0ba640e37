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

# A library whose objects wait for link-time optimisation could not be sealed.
library_args = strict_args
if ' '.join(get_option('c_args')).contains('-flto')
  library_args += '-fno-lto'
endif
only_static = get_option('default_library') == 'static'

pkgconfig = import('pkgconfig')
# The command that seals a static library, where the tools are known to allow it.
seal = []
if host_machine.system() == 'linux' and not get_option('b_lto')
  named = run_command(cc.cmd_array(), '-print-prog-name=objcopy', check: false).stdout().strip()
  objcopy = find_program(named != '' ? named : 'objcopy', native: true, required: false)
  if objcopy.found() and get_option('b_sanitize') == 'none' and not get_option('b_coverage')
    compiler = cc.cmd_array() + get_option('c_args')
    seal = [find_program('lib/seal.sh'), '@OUTPUT@', objcopy, compiler, '@INPUT@']
  endif
endif

subdir('lib')
subdir('lib/analysis')
subdir('proto')
subdir('daemon')

if not meson.is_subproject()
  subdir('docs')
  subdir('tests')
endif
