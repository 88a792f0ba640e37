# As a user would build them: with the public headers and the shared libraries alone.
examples = {
  'codec': executable(
    'example-codec',
    'codec.c',
    c_args: strict_args,
    include_directories: public_include,
    link_with: codec_shared,
  ),
}
if daemon_dep.found()
  examples += {
    'server': executable(
      'example-server',
      'server.c',
      c_args: strict_args,
      include_directories: public_include,
      link_with: [proto_shared, codec_shared],
      dependencies: dependency('libuv'),
    ),
  }
endif
