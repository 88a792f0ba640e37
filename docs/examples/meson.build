# As a user would build them: with the public headers and the libraries alone.
examples = {
  'codec': executable(
    'example-codec',
    'codec.c',
    c_args: strict_args,
    dependencies: codec_public_dep,
  ),
}
if daemon_dep.found()
  examples += {
    'server': executable(
      'example-server',
      'server.c',
      c_args: strict_args,
      dependencies: [proto_public_dep, dependency('libuv')],
    ),
  }
endif
