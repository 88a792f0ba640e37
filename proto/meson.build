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

proto_lib = static_library(
  'nbfec-proto',
  'bundle.c',
  'cipher.c',
  'coder.c',
  'completion.c',
  'datagram.c',
  'journal.c',
  'key.c',
  'layout.c',
  'ledger.c',
  'list.c',
  'pacer.c',
  'reassembly.c',
  'receiver.c',
  'redundancy.c',
  'roll.c',
  'roster.c',
  'segmenter.c',
  'sender.c',
  'solver.c',
  'stream/closed.c',
  'stream/flow.c',
  'stream/heap.c',
  'stream/held.c',
  'stream/rebuild.c',
  'stream/receiver.c',
  'stream/sender.c',
  'window.c',
  c_args: strict_args,
  include_directories: private_include,
  dependencies: [proto_needs, nbfec_dep],
  gnu_symbol_visibility: 'hidden',
  install: true,
)
proto_shared = shared_library(
  'nbfec-proto',
  objects: proto_lib.extract_all_objects(recursive: false),
  link_with: libnbfec.get_shared_lib(),
  dependencies: proto_needs,
  version: meson.project_version(),
  install: true,
)
install_headers('../include/nbfec/stream.h', subdir: 'nbfec')

proto_dep = declare_dependency(
  link_with: proto_lib,
  include_directories: private_include,
  dependencies: [proto_needs, nbfec_dep],
)
