#!/bin/sh
# usage: embed_experiments.sh STUDY.yaml...
#
# Prints these experiments as the C table that `drover init` reads.
set -eu
echo '#include "cli/recommended.h"'
echo 'const Recommended recommended_experiments[] = {'
for file; do
    printf '    {"%s",\n' "$(basename "$file" .yaml)"
    sed -e 's/[\\"?]/\\&/g' -e 's/.*/     "&\\n"/' "$file"
    echo '    },'
done
echo '    {0},'
echo '};'
