proto_needs = [
  dependency('libxxhash', version: '>= 0.8.0', required: get_option('proto')),
  dependency('libcrypto', version: '>= 1.1.1', required: get_option('proto')),
]
proto_dep = dependency('', required: false)
foreach need : proto_needs
  if not need.found()
    subdir_done()
  endif
endforeach
proto_needs += cc.find_library('m', required: false)

# What <nbfec/stream.h> needs. The rest serves the command alone.
public_sources = files(
  'cipher.c',
  'datagram.c',
  'key.c',
  'redundancy.c',
  'stream/closed.c',
  'stream/flow.c',
  'stream/heap.c',
  'stream/held.c',
  'stream/rebuild.c',
  'stream/receiver.c',
  'stream/sender.c',
)
proto_lib = static_library(
  'nbfec-proto-private',
  public_sources,
  'bundle.c',
  'coder.c',
  'completion.c',
  'journal.c',
  'layout.c',
  'ledger.c',
  'list.c',
  'pacer.c',
  'reassembly.c',
  'receiver.c',
  'roll.c',
  'roster.c',
  'segmenter.c',
  'sender.c',
  'solver.c',
  'window.c',
  c_args: library_args,
  include_directories: private_include,
  dependencies: [proto_needs, nbfec_dep],
  gnu_symbol_visibility: 'hidden',
)
proto_dep = declare_dependency(
  link_with: proto_lib,
  include_directories: private_include,
  dependencies: [proto_needs, nbfec_dep],
)

proto_objects = proto_lib.extract_objects(public_sources)
if seal.length() > 0
  sealed = custom_target(input: proto_objects, output: 'nbfec-proto.o', command: seal)
  proto_static = static_library('nbfec-proto', sealed, install: true)
else
  proto_static = static_library('nbfec-proto', objects: proto_objects, install: true)
endif
proto_public = only_static ? proto_static : shared_library(
  'nbfec-proto',
  objects: proto_objects,
  link_with: codec_public,
  dependencies: proto_needs,
  version: meson.project_version(),
  install: true,
)
install_headers('../include/nbfec/stream.h', subdir: 'nbfec')
install_data('nbfec.lua', install_dir: get_option('datadir') / 'nbfec')
pkgconfig.generate(
  proto_public,
  description: 'Forward error correction for live streams of datagrams',
  requires: 'nbfec',
  libraries_private: ['-lcrypto', '-lxxhash', '-lm'],
)

proto_public_dep = declare_dependency(
  link_with: proto_public,
  dependencies: [codec_public_dep, proto_needs],
)
meson.override_dependency('nbfec-proto', proto_public_dep)
