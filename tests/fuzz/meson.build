# The targets are linked only in the build that `./dev fuzz` configures. Any other build lists
# them, for clang-tidy.
fuzz_targets = ['datagram', 'decoder', 'files', 'journal', 'list', 'options', 'stream', 'trace']

# Only the parts of the command that they need, which halves the build.
fuzz_lib = static_library(
  'fuzz',
  'fuzz.c',
  'wire.c',
  objects: [
    daemon_lib.extract_objects(
      'loop/loop.c',
      'net/address.c',
      'options/channel.c',
      'options/design.c',
      'options/values.c',
      'receiving/hook.c',
      'relaying/options.c',
      'support/buffer.c',
      'support/interrupt.c',
      'support/report.c',
      'support/text.c',
    ),
    analysis_lib.extract_objects('fates.c', 'table.c', 'trace.c'),
  ],
  dependencies: proto_dep,
  build_by_default: false,
)

foreach name : fuzz_targets
  executable(
    name,
    name + '.c',
    c_args: daemon_args,
    link_with: fuzz_lib,
    link_args: ['-fsanitize=fuzzer', '-Wl,--wrap=RAND_bytes,--wrap=getaddrinfo'],
    dependencies: [proto_dep, daemon_needs[0], daemon_needs[1]],
    build_by_default: false,
  )
endforeach
