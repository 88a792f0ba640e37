if not proto_dep.found()
  subdir_done()
endif

foreach name : ['delivery', 'limits']
  test(
    'stream_' + name,
    executable('stream_' + name, name + '.c', 'rig.c', dependencies: [cmocka_dep, proto_dep, analysis_dep]),
    suite: 'unit',
    protocol: cmocka_protocol,
    env: cmocka_env,
    timeout: 180,
  )
endforeach
