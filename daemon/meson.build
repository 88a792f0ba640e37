command_option = get_option('command').disable_auto_if(meson.is_subproject()).require(
  proto_dep.found() and host_machine.system() == 'linux',
  error_message: 'the command needs nbfec-proto and Linux',
)
daemon_needs = [
  dependency('libuv', version: '>= 1.33.0', required: command_option),
  dependency('jansson', version: '>= 2.11', required: command_option),
]
daemon_dep = dependency('', required: false)
foreach need : daemon_needs
  if not need.found()
    subdir_done()
  endif
endforeach
daemon_needs += [proto_dep, analysis_dep]
daemon_args = ['-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64']

# All but main.c, so that unit tests can link it too.
daemon_lib = static_library(
  'nbfec-daemon',
  'keygen.c',
  'link.c',
  'loop/alarm.c',
  'loop/job.c',
  'loop/loop.c',
  'net/address.c',
  'net/ends.c',
  'net/inbox.c',
  'net/interface.c',
  'net/outbox.c',
  'net/socket.c',
  'net/udp.c',
  'optimize.c',
  'options/channel.c',
  'options/command.c',
  'options/design.c',
  'options/guess.c',
  'options/keyring.c',
  'options/values.c',
  'protect.c',
  'receiving/assembly.c',
  'receiving/batch.c',
  'receiving/claim.c',
  'receiving/download.c',
  'receiving/folder.c',
  'receiving/hook.c',
  'receiving/messages.c',
  'receiving/output.c',
  'receiving/partial.c',
  'receiving/pipe.c',
  'receiving/publish.c',
  'receiving/reporter.c',
  'receiving/service.c',
  'receiving/setbacks.c',
  'receiving/shelf.c',
  'receiving/stage.c',
  'recv.c',
  'relaying/clients.c',
  'relaying/direction.c',
  'relaying/options.c',
  'relaying/recorder.c',
  'relaying/relay.c',
  'relaying/tally.c',
  'restore.c',
  'results/ensemble.c',
  'results/outcomes.c',
  'send.c',
  'sending/buffering.c',
  'sending/catalog.c',
  'sending/feed.c',
  'sending/input.c',
  'sending/messages.c',
  'sending/source.c',
  'sending/spool.c',
  'sending/transmission.c',
  'sending/walk.c',
  'simulate.c',
  'streaming/tunnel.c',
  'support/buffer.c',
  'support/disk.c',
  'support/interrupt.c',
  'support/report.c',
  'support/text.c',
  'threshold.c',
  c_args: strict_args + daemon_args,
  dependencies: daemon_needs,
)
daemon_dep = declare_dependency(
  link_with: daemon_lib,
  compile_args: daemon_args,
  dependencies: daemon_needs,
)

nbfec_command = executable(
  'nbfec',
  'main.c',
  c_args: strict_args,
  dependencies: daemon_dep,
  install: true,
)
subdir('system')
