subdir('floor_plan')
subdir('crowd')
