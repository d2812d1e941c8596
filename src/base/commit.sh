#!/bin/sh
# Prints the commit of the source in the given folder. `git archive`, and so `meson dist`, writes it
# into this file (see .gitattributes), since a tarball may be unpacked in some other repository.
# shellcheck disable=SC2016
archived='$Format:%H$'

case $archived in
*Format*) [ -e "$1/.git" ] && git -C "$1" describe --always --dirty --abbrev=12 --exclude='*' ;;
*) printf '%.12s\n' "$archived" ;;
esac
