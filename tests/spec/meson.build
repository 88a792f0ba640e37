if python.found() and daemon_dep.found()
  test(
    'spec',
    python,
    args: ['-B', files('spec.py')],
    env: {
      'NBFEC': nbfec_command.full_path(),
      'PYTHONPATH': ':'.join(
        meson.project_source_root() / 'tests/e2e',
        meson.project_source_root() / 'tests/release',
      ),
      'VECTORS': vectors.full_path(),
    },
    depends: [nbfec_command, vectors],
    suite: 'e2e',
    protocol: 'tap',
    priority: 1, # long, so it would run on alone if it started last
    timeout: 180,
  )
endif
