# Programs that the scripts here build for themselves.
executable('digests', 'arm/digests.c', dependencies: core, build_by_default: false)
