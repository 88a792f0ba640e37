vectors = executable('vectors', 'vectors.c', dependencies: nbfec_dep)
test(
  'vectors',
  vectors,
  args: [files('packets.txt'), host_machine.cpu_family() == 'aarch64' ? 'neon' : 'portable'],
  suite: 'unit',
  protocol: 'tap',
  timeout: 120,
)
