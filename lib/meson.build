codec_args = library_args + ['-DNBF_VERSION="@0@"'.format(meson.project_version())]

# Each instruction set is compiled apart, with flags that the rest must not have.
kernel_flags = {'portable': []}
if '-fsanitize=fuzzer-no-link' in get_option('c_args')
  # Instrumented in full, the kernels take minutes to build. The unit tests sanitize them all.
  kernel_flags = {'portable': ['-fno-sanitize=fuzzer-no-link,undefined']}
elif host_machine.cpu_family() in ['x86', 'x86_64']
  codec_args += '-DNBF_HAVE_X86'
  kernel_flags += {
    'ssse3': ['-mssse3'],
    'avx2': ['-mavx2'],
    'avx512': ['-mavx512f', '-mavx512bw'],
    'gfni': ['-mavx512f', '-mavx512bw', '-mgfni'],
  }
elif host_machine.cpu_family() == 'aarch64'
  codec_args += '-DNBF_HAVE_NEON'
  kernel_flags += {'neon': []}
endif

# These checks make the unrolled kernels slow to build. ASan still checks the bounds of each access.
lean_args = []
if get_option('b_sanitize') == 'address,undefined'
  lean_args = ['-fno-sanitize=pointer-overflow,null,object-size', '-fno-sanitize-address-use-after-scope']
endif

kernel_objects = []
foreach name, flags : kernel_flags
  kernel_objects += static_library(
    'kernels-' + name,
    'kernels' / name + '.c',
    c_args: codec_args + lean_args + flags,
    include_directories: private_include,
    gnu_symbol_visibility: 'hidden',
  ).extract_all_objects(recursive: false)
endforeach

# The command and the tests link this one, to reach the private functions too.
codec_lib = static_library(
  'nbfec-private',
  'code/chain.c',
  'code/code.c',
  'code/matrix.c',
  'code/order.c',
  'code/paper/design.c',
  'code/paper/extension.c',
  'code/paper/mother.c',
  'code/paper/packets.c',
  'code/paper/peg.c',
  'code/paper/systematic.c',
  'code/precode.c',
  'code/variants.c',
  'decoder/binary_system.c',
  'decoder/decoder.c',
  'decoder/execute.c',
  'decoder/f256_system.c',
  'decoder/graph.c',
  'decoder/peel.c',
  'decoder/plan.c',
  'decoder/received.c',
  'decoder/small.c',
  'encoder/encoder.c',
  'field/f256.c',
  'kernels/byte.c',
  'kernels/select.c',
  'support/pool.c',
  'support/strings.c',
  objects: kernel_objects,
  c_args: codec_args,
  include_directories: private_include,
  gnu_symbol_visibility: 'hidden',
)
nbfec_dep = declare_dependency(link_with: codec_lib, include_directories: public_include)

codec_objects = codec_lib.extract_all_objects(recursive: true)
if seal.length() > 0
  sealed = custom_target(input: codec_objects, output: 'nbfec.o', command: seal)
  codec_static = static_library('nbfec', sealed, install: true)
else
  codec_static = static_library('nbfec', objects: codec_objects, install: true)
endif
codec_public = only_static ? codec_static : shared_library(
  'nbfec',
  objects: codec_objects,
  version: meson.project_version(),
  install: true,
)
install_headers('../include/nbfec/nbfec.h', subdir: 'nbfec')
pkgconfig.generate(codec_public, description: 'A rateless packet erasure code')

codec_public_dep = declare_dependency(link_with: codec_public, include_directories: public_include)
meson.override_dependency('nbfec', codec_public_dep)
